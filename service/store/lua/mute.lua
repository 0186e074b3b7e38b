-- Stores a mute, and forgets some that ended long ago.
--
-- KEYS: the mutes. ARGV: the mute's end, the mute, the one that it replaces or '', and the latest end to forget.
redis.call('ZADD', KEYS[1], ARGV[1], ARGV[2])
local gone = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[4], 'LIMIT', 0, 100)
if ARGV[3] ~= ARGV[2] then
  gone[#gone + 1] = ARGV[3]
end
for _, mute in ipairs(gone) do
  redis.call('ZREM', KEYS[1], mute)
end
return 0
