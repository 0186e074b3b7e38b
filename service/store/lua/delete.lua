-- KEYS: the partition's log's head, log, numbers, names, outbox and deadlines, then the stream's record and its other
-- keys. ARGV: its name, its outbox entry, and the record that ends a commit.
if redis.call('ZREM', KEYS[4], ARGV[1]) == 0 then
  return 0
end
local number = redis.call('HGET', KEYS[7], 'number')
if number then
  local through = log_start(KEYS[1]) + redis.call('STRLEN', KEYS[2]) / RECORD
  redis.call('APPEND', KEYS[2], struct.pack('<I4i8d', number + EDITED, through, 0) .. ARGV[3])
  redis.call('HDEL', KEYS[3], number)
end
redis.call('ZREM', KEYS[6], ARGV[1])
redis.call('UNLINK', unpack(KEYS, 7))
redis.call('XADD', KEYS[5], '*', 'note', ARGV[2])
return 1
