-- Takes a lock on a stream, unless another holds one. Until the holder commits or the lock lapses, others are refused.
-- It is only for fairness: the checks of commit.lua alone keep a stream correct.
--
-- KEYS: the log's head, and the record. ARGV: the holder, and milliseconds, or 0 to release it.
local number = redis.call('HGET', KEYS[2], 'number')
if not number then
  return 0
end
local ends, holder = string.match(redis.call('HGET', KEYS[1], 'lock:' .. number) or '', '(%d+) (.+)')
if holder and holder ~= ARGV[1] and tonumber(ends) > milliseconds() then
  return 0
end
if ARGV[2] == '0' then
  return redis.call('HDEL', KEYS[1], 'lock:' .. number)
end
return redis.call('HSET', KEYS[1], 'lock:' .. number, string.format('%.0f %s', milliseconds() + ARGV[2], ARGV[1]))
