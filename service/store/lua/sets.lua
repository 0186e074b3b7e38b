-- An empty sorted set or hash ceases to exist, and a script that touches a missing key of a moving slot is stopped half
-- done. So one that might be emptied holds an empty member until the script ends, with `release_sets`.
local held = {}

local function remove_member(set, member)
  if not held[set] and redis.call('ZCARD', set) == 1 then
    redis.call('ZADD', set, 0, '')
    held[set] = 'ZREM'
  end
  redis.call('ZREM', set, member)
end

local function remove_field(hash, field)
  if not held[hash] then
    redis.call('HSET', hash, '', '')
    held[hash] = 'HDEL'
  end
  redis.call('HDEL', hash, field)
end

local function release_sets()
  for key, remove in pairs(held) do
    redis.call(remove, key, '')
  end
end
