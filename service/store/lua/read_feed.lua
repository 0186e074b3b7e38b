-- One consistent page of the feed: its newest id, the newest that retention removed, and entries next to a cursor,
-- nearest first.
--
-- KEYS: feed, index, marks.
-- ARGV: 'after' or 'before', the cursor, the same as the index spells it, the most entries, and a stream's name if only
-- its are wanted.
local marks = redis.call('HMGET', KEYS[3], 'newest', 'removed')
local back, most, stream, entries = ARGV[1] == 'before', ARGV[4], ARGV[5], {}
if stream then
  local near, far = '(' .. stream .. '\0' .. ARGV[3], '(' .. stream .. (back and '\0' or '\1')
  local command = back and 'ZREVRANGEBYLEX' or 'ZRANGEBYLEX'
  for i, entry in ipairs(redis.call(command, KEYS[2], near, far, 'LIMIT', 0, most)) do
    local id = string.format('%.0f-%.0f', string.match(entry, '(%d+)-(%d+)', #stream + 2))
    entries[i] = redis.call('XRANGE', KEYS[1], id, id)[1]
  end
elseif most ~= '0' then
  entries = redis.call(back and 'XREVRANGE' or 'XRANGE', KEYS[1], '(' .. ARGV[2], back and '-' or '+', 'COUNT', most)
end
return { marks[1] or '0-1', marks[2] or '0-0', entries }
