-- One consistent page of the feed: its newest id, the newest that retention removed, and entries next to a cursor,
-- nearest first.
--
-- KEYS: feed, index, marks.
-- ARGV: 1 to read forwards or -1 to read backwards, the cursor, and the most entries.
local marks = redis.call('HMGET', KEYS[3], 'newest', 'removed')
local back, most, entries = ARGV[1] == '-1', ARGV[3], {}
if most ~= '0' then
  entries = redis.call(back and 'XREVRANGE' or 'XRANGE', KEYS[1], '(' .. ARGV[2], back and '-' or '+', 'COUNT', most)
end
return { marks[1] or '0-1', marks[2] or '0-0', entries }
