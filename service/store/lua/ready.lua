-- Returns the commands that serving needs and this user may not run. KEYS: any key of ours.
-- It writes nothing, but its flags say that it may, so Redis refuses it whenever it would refuse a write.
local needed = {
  'APPEND key 0', 'DEL key', 'EXISTS key', 'EXPIRE key 0', 'GET key', 'GETRANGE key 0 0', 'HDEL key 0',
  'HGET key 0', 'HGETALL key', 'HINCRBY key 0 0', 'HMGET key 0', 'HSET key 0 0', 'SET key 0', 'STRLEN key',
  'TIME', 'UNLINK key', 'XADD key * 0 0', 'XDEL key 0', 'XLEN key', 'XRANGE key 0 0',
  'XREAD STREAMS key 0', 'XREVRANGE key 0 0', 'XTRIM key MINID 0', 'ZADD key 0 0', 'ZCARD key', 'ZRANGE key 0 0',
  'ZRANGEBYLEX key - +', 'ZRANGEBYSCORE key 0 0', 'ZREM key 0', 'ZREVRANGEBYLEX key + -', 'ZSCORE key 0',
}
local denied = {}
for _, example in ipairs(needed) do
  local words = {}
  for word in string.gmatch(example, '%S+') do
    words[#words + 1] = word == 'key' and KEYS[1] or word
  end
  local answered, allowed = pcall(redis.acl_check_cmd, unpack(words))
  if answered and not allowed then
    denied[#denied + 1] = words[1]
  end
end
return denied
