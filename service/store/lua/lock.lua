-- Takes a lock on a stream, unless another holds one. Until the holder commits or the lock lapses, others are refused.
-- It is only for fairness: the checks of commit.lua alone keep a stream correct.
--
-- KEYS: the log's head, and the record. ARGV: the holder, and milliseconds, or 0 to release it.
local number, locks = tonumber(redis.call('HGET', KEYS[2], 'number')), live_locks(redis.call('HGET', KEYS[1], 'locks'))
if not number or (locks[number] and locks[number][2] ~= ARGV[1]) then
  return 0
end
locks[number] = ARGV[2] ~= '0' and { milliseconds() + ARGV[2], ARGV[1] } or nil
return save_locks(KEYS[1], locks)
