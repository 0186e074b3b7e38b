-- Removes the records before a position, if the log has the mark by which that was judged. The end of the last commit
-- stays, for its token. KEYS: the head and the log. ARGV: the mark, and the position.
local reply, has_mark = news()
local start = tonumber(ARGV[3]) - 1
if has_mark and start > reply[1] then
  redis.call('SET', KEYS[2], redis.call('GETRANGE', KEYS[2], (start - reply[1]) * RECORD, -1))
  redis.call('HSET', KEYS[1], 'start', start)
  reply[1] = start
end
return { reply }
