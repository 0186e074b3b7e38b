-- The names of streams that have entries in the feed, with one seek in the index for each.
--
-- KEYS: feed, index, marks.
-- ARGV: the most seeks, and ranges of the index, each as its two bounds.
-- Returns the names, and the bounds of what is left to search.
local names, at = {}, 2
for _ = 1, tonumber(ARGV[1]) do
  if at > #ARGV then
    break
  end
  local member = redis.call('ZRANGEBYLEX', KEYS[2], ARGV[at], ARGV[at + 1], 'LIMIT', 0, 1)[1]
  if member then
    names[#names + 1] = string.match(member, '^%Z*')
    ARGV[at] = '[' .. names[#names] .. '\1'
  else
    at = at + 2
  end
end
return { names, { unpack(ARGV, at) } }
