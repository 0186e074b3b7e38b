-- A stream's record and tail, in the order of Record.from_reply. All of it passes through as bytes.
local function read_record(record, tail)
  local fields = redis.call('HMGET', record, 'version', 'number', 'settings', 'head', 'states', 'seen')
  fields[7] = redis.call('GET', tail)
  return fields
end
