-- One consistent page of the feed: its newest id, the newest that retention removed, and entries after a cursor.
--
-- KEYS: feed, index, marks.
-- ARGV: the cursor, the same as the index spells it, the most entries, and a stream's name if only its are wanted.
local marks = redis.call('HMGET', KEYS[3], 'newest', 'removed')
local stream, entries = ARGV[4], {}
if stream then
  local after, last = '(' .. stream .. '\0' .. ARGV[2], '(' .. stream .. '\1'
  for i, entry in ipairs(redis.call('ZRANGEBYLEX', KEYS[2], after, last, 'LIMIT', 0, ARGV[3])) do
    local id = string.format('%.0f-%.0f', string.match(entry, '(%d+)-(%d+)', #stream + 2))
    entries[i] = redis.call('XRANGE', KEYS[1], id, id)[1]
  end
elseif ARGV[3] ~= '0' then
  entries = redis.call('XRANGE', KEYS[1], '(' .. ARGV[1], '+', 'COUNT', ARGV[3])
end
return { marks[1] or '0-1', marks[2] or '0-0', entries }
