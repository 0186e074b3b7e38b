-- Rewrites streams of format 1, each only if its version is still the one that was read.
--
-- KEYS: the log's head, the log and the numbers, then each stream's record and tail.
-- ARGV: the record that ends a commit, then each stream's name, version, metadata, states and tail.
-- Returns how many had changed.
local changed = 0
for i = 0, (#KEYS - 3) / 2 - 1 do
  local record, tail = KEYS[4 + 2 * i], KEYS[5 + 2 * i]
  local name, version, metadata, states, points = unpack(ARGV, 2 + 5 * i, 6 + 5 * i)
  if redis.call('HGET', record, 'version') == version then
    redis.call('HSET', record, 'version', version .. '.2', 'head', metadata, 'states', states)
    redis.call('HDEL', record, 'turn', 'turn_ends')
    redis.call('SET', tail, points)
    give_number(KEYS[1], KEYS[3], record, name)
  else
    changed = changed + 1
  end
end
redis.call('APPEND', KEYS[2], ARGV[1])
return changed
