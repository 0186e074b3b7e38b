-- Returns the format of the data here. An empty store, or one of an older format, is marked with ARGV[1].
local found = tonumber(redis.call('GET', KEYS[1])) or 0
if found < tonumber(ARGV[1]) then
  redis.call('SET', KEYS[1], ARGV[1])
end
return found
