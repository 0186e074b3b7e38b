-- The way into the alarm feed. `feed` has its keys and those of the incidents, the most alarms to keep, and their
-- longest age in milliseconds (0 for any). The entries of incidents are counted, as they take no alarm's place.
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

local function of_stream(index, stream)
  return redis.call('ZRANGEBYLEX', index, '[' .. stream .. '\0', '(' .. stream .. '\1', 'LIMIT', 0, SLICE)
end

local function forget(feed, stream)
  local entries, incidents = of_stream(feed.index, stream), of_stream(feed.incidents_by_stream, stream)
  for _, entry in ipairs(entries) do
    local id = string.format('%.0f-%.0f', parts(string.sub(entry, #stream + 2)))
    local found = redis.call('XRANGE', feed.alarms, id, id)[1]
    if found and incident_in(found[2][8]) then
      feed.incident_entries = feed.incident_entries - 1
    end
    redis.call('XDEL', feed.alarms, id)
    remove_member(feed.index, entry)
  end
  for _, incident in ipairs(incidents) do
    unlist_incident(feed, stream, string.sub(incident, #stream + 2))
  end
  return #entries < SLICE and #incidents < SLICE
end

-- A resolved incident goes with its last entry. An open one stays.
local function remove_oldest(feed, last, count)
  local entries = redis.call('XRANGE', feed.alarms, '-', last, 'COUNT', count)
  for _, entry in ipairs(entries) do
    local stream, incident, state = entry[2][2], incident_in(entry[2][8])
    remove_member(feed.index, index_entry(stream, entry[1]))
    if incident then
      feed.incident_entries = feed.incident_entries - 1
    end
    if state == 'resolved' then
      unlist_incident(feed, stream, incident)
    end
  end
  if #entries > 0 then
    redis.call('XTRIM', feed.alarms, 'MAXLEN', redis.call('XLEN', feed.alarms) - #entries)
    redis.call('HSET', feed.marks, 'removed', entries[#entries][1])
  end
  return #entries
end

-- Returns whether there is more to remove than one call should.
local function apply_retention(feed)
  local room = SLICE
  repeat
    local excess = redis.call('XLEN', feed.alarms) - feed.incident_entries - feed.most
    local removed = excess > 0 and remove_oldest(feed, '+', math.min(excess, room)) or 0
    room = room - removed
  until removed == 0 or room == 0
  local cutoff = feed.longest > 0 and redis.call('TIME')[1] * 1000 - feed.longest or 0
  return (cutoff > 0 and remove_oldest(feed, string.format('%.0f', cutoff), SLICE) == SLICE) or room == 0
end

-- Adds an outbox's entries, as XRANGE gives them. The outbox's high-water mark lets each in once, whoever brings it.
-- An entry is {stream, {{time, alarm}, ...}}; one with no alarms says that the stream was deleted.
-- Returns the mark, and whether there is more to remove than one call should.
local function publish(feed, outbox, entries)
  local stored = redis.call('HMGET', feed.marks, outbox, 'newest', 'incident_entries')
  local mark, newest, unfinished = stored[1] or '0-0', stored[2] or '0-1', false
  local counted = tonumber(stored[3]) or 0
  feed.incident_entries = counted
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
        local incident, state = incident_in(alarm[2])
        if incident then
          feed.incident_entries = feed.incident_entries + 1
          list_incident(feed, stream, incident, state, alarm[2])
        end
      end
      mark = entry[1]
    end
    -- Written for a repeat too, so that waiting for replicas on this connection covers whoever brought the entry first.
    redis.call('HSET', feed.marks, outbox, mark, 'newest', newest)
  end

  unfinished = apply_retention(feed) or unfinished
  if feed.incident_entries ~= counted then
    redis.call('HSET', feed.marks, 'incident_entries', feed.incident_entries)
  end
  return mark, unfinished
end
