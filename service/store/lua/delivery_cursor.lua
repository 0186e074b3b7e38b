-- Sets a receiver's cursor, or reads it. KEYS: the cursor, the feed's marks.
-- ARGV: the new cursor, or '' to read; the millisecond at which a receiver that has none yet should start.
local cursor = ARGV[1] ~= '' and ARGV[1] or redis.call('GET', KEYS[1])
if not cursor then
  local start = tonumber(ARGV[2])
  cursor = redis.call('HGET', KEYS[2], 'newest') or '0-1'
  if tonumber(string.match(cursor, '%d+')) > start then
    cursor = string.format('%.0f-0', start)
  end
end
redis.call('SET', KEYS[1], cursor)
return cursor
