-- A page of some streams' entries, by a k-way merge over the index. It returns what read_feed does, and the new heads.
--
-- KEYS: feed, index, marks.
-- ARGV: as MessagePack, the direction (1 or -1), the ids to start and to stop at (both left out), the most heads to
-- take, and the heads in order. A head is {time, sequence, stream}: the stream's next entry, or the start if that is
-- not known yet. Every id is multiplied by the direction, so that the least is always the next.
local direction, start, stop, most, heads = unpack(cmsgpack.unpack(ARGV[1]))
local seek = direction == 1 and 'ZRANGEBYLEX' or 'ZREVRANGEBYLEX'

local function precedes(id, other)
  return id[1] < other[1] or (id[1] == other[1] and id[2] < other[2])
end

local function spelled(format, id)
  return string.format(format, math.abs(id[1]), math.abs(id[2]))
end

local function bound(stream, id)
  return '(' .. stream .. '\0' .. spelled('%014.0f-%07.0f', id)
end

local function insert(head)
  local low, high = 1, #heads + 1
  while low < high do
    local middle = math.floor((low + high) / 2)
    if precedes(head, heads[middle]) then
      high = middle
    else
      low = middle + 1
    end
  end
  table.insert(heads, low, head)
end

local entries = {}
for _ = 1, most do
  local head = table.remove(heads, 1)
  if not head then
    break
  end
  local stream = head[3]
  if precedes(start, head) then
    local id = spelled('%.0f-%.0f', head)
    entries[#entries + 1] = redis.call('XRANGE', KEYS[1], id, id)[1] -- none, if it has been removed meanwhile
  end
  local member = redis.call(seek, KEYS[2], bound(stream, head), bound(stream, stop), 'LIMIT', 0, 1)[1]
  if member then
    local time, sequence = string.match(member, '(%d+)-(%d+)', #stream + 2)
    insert({ direction * time, direction * sequence, stream })
  end
end
local marks = redis.call('HMGET', KEYS[3], 'newest', 'removed')
return { marks[1] or '0-1', marks[2] or '0-0', entries, heads }
