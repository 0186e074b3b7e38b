-- An empty sorted set ceases to exist, and a script that touches a missing key of a moving slot is stopped half done.
-- So a set that would be emptied holds an empty member until the script ends, with `release_sets`.
local held = {}

local function remove_member(set, member)
  if not held[set] and redis.call('ZCARD', set) == 1 then
    redis.call('ZADD', set, 0, '')
    held[set] = true
  end
  redis.call('ZREM', set, member)
end

local function release_sets()
  for set in pairs(held) do
    redis.call('ZREM', set, '')
  end
end
