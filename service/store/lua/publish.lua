-- Moves an outbox's notes into the feed. The outbox's high-water mark lets each in once, whoever brings it.
--
-- KEYS: feed, index, marks.
-- ARGV: the outbox's name, the most alarms to keep, their longest age in milliseconds (0 for any), then the id and the
--   body of each note. A note is {stream, {{time, alarm}, ...}}; one with no alarms says that the stream was deleted.
-- Returns the mark, and 1 if there is more to remove than one call should.
local feed, index, marks = KEYS[1], KEYS[2], KEYS[3]
local outbox, most, longest = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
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

local function forget(stream)
  local entries = redis.call('ZRANGEBYLEX', index, '[' .. stream .. '\0', '(' .. stream .. '\1', 'LIMIT', 0, SLICE)
  for _, entry in ipairs(entries) do
    redis.call('XDEL', feed, string.format('%.0f-%.0f', parts(string.sub(entry, #stream + 2))))
    redis.call('ZREM', index, entry)
  end
  return #entries < SLICE
end

local function remove_oldest(last, count)
  local entries = redis.call('XRANGE', feed, '-', last, 'COUNT', count)
  for _, entry in ipairs(entries) do
    redis.call('ZREM', index, index_entry(entry[2][2], entry[1]))
  end
  if #entries > 0 then
    redis.call('XTRIM', feed, 'MAXLEN', redis.call('XLEN', feed) - #entries)
    redis.call('HSET', marks, 'removed', entries[#entries][1])
  end
  return #entries
end

local stored = redis.call('HMGET', marks, outbox, 'newest')
local mark, newest, unfinished = stored[1] or '0-0', stored[2] or '0-1', false
for i = 4, #ARGV, 2 do
  if is_after(ARGV[i], mark) then
    local stream, alarms = unpack(cmsgpack.unpack(ARGV[i + 1]))
    if #alarms == 0 and not forget(stream) then
      unfinished = true
      break
    end
    for _, alarm in ipairs(alarms) do
      newest = redis.call('XADD', feed, '*', 'stream', stream, 'time', alarm[1], 'previous', newest, 'alarm', alarm[2])
      redis.call('ZADD', index, 0, index_entry(stream, newest))
    end
    mark = ARGV[i]
  end
  -- Written for a repeat too, so that waiting for replicas on this connection covers whoever brought the note first.
  redis.call('HSET', marks, outbox, mark, 'newest', newest)
end

local excess = redis.call('XLEN', feed) - most
if excess > 0 and remove_oldest('+', math.min(excess, SLICE)) == SLICE then
  unfinished = true
end
local cutoff = redis.call('TIME')[1] * 1000 - longest
if longest > 0 and cutoff > 0 and remove_oldest(string.format('%.0f', cutoff), SLICE) == SLICE then
  unfinished = true
end
return { mark, unfinished and 1 or 0 }
