-- KEYS: the record of each stream. Returns its settings and its metadata, which are small beside its states and its tail.
local headers = {}
for i, record in ipairs(KEYS) do
  headers[i] = redis.call('HMGET', record, 'settings', 'head')
end
return headers
