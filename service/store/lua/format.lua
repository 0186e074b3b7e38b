-- Marks an empty store, or one of an older format, with the format ARGV[1], and notes the migrations that it then needs.
--
-- KEYS: the format, then the progress of the migration to format 2, 3 and so on.
-- Returns the format that was found, then each migration's progress, or false where there is none to do.
local found, format = tonumber(redis.call('GET', KEYS[1])) or 0, tonumber(ARGV[1])
if found < format then
  redis.call('SET', KEYS[1], format)
end
local reply = { found }
for number = 2, format do
  if found > 0 and found < number then
    redis.call('SET', KEYS[number], '')
  end
  reply[number] = redis.call('GET', KEYS[number])
end
return reply
