-- KEYS: the partition's names, outbox and deadlines, then the stream's own keys. ARGV: its name, and its outbox entry.
if redis.call('ZREM', KEYS[1], ARGV[1]) == 0 then
  return 0
end
redis.call('ZREM', KEYS[3], ARGV[1])
redis.call('UNLINK', unpack(KEYS, 4))
redis.call('XADD', KEYS[2], '*', 'note', ARGV[2])
return 1
