-- Writes a group's fields, and its entries for the feed, if its version is still the one that was read.
--
-- KEYS: the record, and the partition's groups and outbox.
-- ARGV: the name, the version that was read (empty for a new group), the new one, then in MessagePack the fields and
--   the outbox's entries. With no new version, the group is deleted.
-- Returns 1 if it is done, 0 if the version is another, and -1 if the name is a stream's.
local name, read, new, fields, entries = ARGV[1], ARGV[2], ARGV[3], cmsgpack.unpack(ARGV[4]), cmsgpack.unpack(ARGV[5])
local version = redis.call('HGET', KEYS[1], 'version') or ''
if version ~= '' and redis.call('HEXISTS', KEYS[1], 'group') == 0 then
  return -1
elseif version == read and new == '' then
  redis.call('HDEL', KEYS[2], name)
  redis.call('UNLINK', KEYS[1])
elseif version == read then
  redis.call('HSET', KEYS[1], 'version', new, unpack(fields))
  redis.call('HSET', KEYS[2], name, new)
elseif version == new and new ~= '' then -- its reply was lost
  redis.call('HSET', KEYS[2], name, new) -- so that waiting for replicas on this connection covers the first attempt
  return 1
else
  return 0
end
for _, entry in ipairs(entries) do
  redis.call('XADD', KEYS[3], '*', 'note', entry)
end
return 1
