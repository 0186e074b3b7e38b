-- Takes or renews a lease. KEYS: the lease. ARGV: the holder; milliseconds, or 0 to release it. Returns 1 if it is held.
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then
  return 0
end
if ARGV[2] == '0' then
  redis.call('DEL', KEYS[1])
  return 0
end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
