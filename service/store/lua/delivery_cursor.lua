-- Sets a receiver's cursor, or reads it. KEYS: the cursor, the feed's marks.
-- ARGV: the new cursor, or '' to read; how many milliseconds ago a receiver that has none yet should start.
local cursor = ARGV[1] ~= '' and ARGV[1] or redis.call('GET', KEYS[1])
if not cursor then
  local clock = redis.call('TIME')
  local start = clock[1] * 1000 + math.floor(clock[2] / 1000) - ARGV[2] - 1
  cursor = redis.call('HGET', KEYS[2], 'newest') or '0-1'
  if tonumber(string.match(cursor, '%d+')) > start then
    cursor = string.format('%.0f-0', start)
  end
end
redis.call('SET', KEYS[1], cursor)
return cursor
