-- Takes a lock on a stream, as commit.lua lets a worker. KEYS: the record. ARGV: milliseconds, or 0 to release it.
if ARGV[1] == '0' then
  if redis.call('HGET', KEYS[1], 'turn') == 'backup' then
    redis.call('HDEL', KEYS[1], 'turn', 'turn_ends')
  end
elseif redis.call('EXISTS', KEYS[1]) == 1 then
  local time = redis.call('TIME')
  redis.call('HSET', KEYS[1], 'turn', 'backup', 'turn_ends', time[1] * 1000 + math.floor(time[2] / 1000) + ARGV[1])
end
return 0
