-- The way into the alarm feed. `feed` has its keys (alarms, index, marks), the most alarms to keep, and their longest
-- age in milliseconds (0 for any).
local SLICE = 2000

local function parts(id)
  local time, sequence = string.match(id, '(%d+)-(%d+)')
  return tonumber(time), tonumber(sequence)
end

local function is_after(id, other)
  local time, sequence = parts(id)
  local other_time, other_sequence = parts(other)
  return time > other_time or (time == other_time and sequence > other_sequence)
end

local function index_entry(stream, id)
  return stream .. '\0' .. string.format('%014.0f-%07.0f', parts(id))
end

local function forget(feed, stream)
  local entries = redis.call('ZRANGEBYLEX', feed.index, '[' .. stream .. '\0', '(' .. stream .. '\1', 'LIMIT', 0, SLICE)
  for _, entry in ipairs(entries) do
    redis.call('XDEL', feed.alarms, string.format('%.0f-%.0f', parts(string.sub(entry, #stream + 2))))
    remove_member(feed.index, entry)
  end
  return #entries < SLICE
end

local function remove_oldest(feed, last, count)
  local entries = redis.call('XRANGE', feed.alarms, '-', last, 'COUNT', count)
  for _, entry in ipairs(entries) do
    remove_member(feed.index, index_entry(entry[2][2], entry[1]))
  end
  if #entries > 0 then
    redis.call('XTRIM', feed.alarms, 'MAXLEN', redis.call('XLEN', feed.alarms) - #entries)
    redis.call('HSET', feed.marks, 'removed', entries[#entries][1])
  end
  return #entries
end

-- Adds an outbox's entries, as XRANGE gives them. The outbox's high-water mark lets each in once, whoever brings it.
-- An entry is {stream, {{time, alarm}, ...}}; one with no alarms says that the stream was deleted.
-- Returns the mark, and whether there is more to remove than one call should.
local function publish(feed, outbox, entries)
  local stored = redis.call('HMGET', feed.marks, outbox, 'newest')
  local mark, newest, unfinished = stored[1] or '0-0', stored[2] or '0-1', false
  for _, entry in ipairs(entries) do
    if is_after(entry[1], mark) then
      local stream, alarms = unpack(cmsgpack.unpack(entry[2][2]))
      if #alarms == 0 and not forget(feed, stream) then
        unfinished = true
        break
      end
      for _, alarm in ipairs(alarms) do
        local fields = { 'stream', stream, 'time', alarm[1], 'previous', newest, 'alarm', alarm[2] }
        newest = redis.call('XADD', feed.alarms, '*', unpack(fields))
        redis.call('ZADD', feed.index, 0, index_entry(stream, newest))
      end
      mark = entry[1]
    end
    -- Written for a repeat too, so that waiting for replicas on this connection covers whoever brought the entry first.
    redis.call('HSET', feed.marks, outbox, mark, 'newest', newest)
  end

  local excess = redis.call('XLEN', feed.alarms) - feed.most
  if excess > 0 and remove_oldest(feed, '+', math.min(excess, SLICE)) == SLICE then
    unfinished = true
  end
  local cutoff = feed.longest > 0 and redis.call('TIME')[1] * 1000 - feed.longest or 0
  if cutoff > 0 and remove_oldest(feed, string.format('%.0f', cutoff), SLICE) == SLICE then
    unfinished = true
  end
  return mark, unfinished
end
