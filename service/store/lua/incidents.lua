-- The list of incidents, which follows from their entries in the feed. `feed` has its keys, as in feed.lua.

-- The id and the state in an incident's entry, or nil for any other entry.
local function incident_in(entry)
  return string.match(entry, '^{"type":"incident","id":"(%w+)","state":"(%a+)"')
end

local function unlist_incident(feed, stream, id)
  remove_field(feed.incidents, id)
  remove_member(feed.open, id .. stream)
  remove_member(feed.resolved, id .. stream)
  remove_member(feed.incidents_by_stream, stream .. '\0' .. id)
end

-- As `index_commands` and `Incident.is_history` in incidents.py.
local function list_incident(feed, stream, id, state, entry)
  if state == 'resolved' then
    local incident = cjson.decode(entry)
    if incident.backfill and (incident.resolution == 'returned' or incident.resolution == 'settled') then
      return unlist_incident(feed, stream, id)
    end
    remove_member(feed.open, id .. stream)
  end
  redis.call('HSET', feed.incidents, id, entry)
  redis.call('ZADD', feed[state], 0, id .. stream)
  redis.call('ZADD', feed.incidents_by_stream, 0, stream .. '\0' .. id)
end
