-- Gives restored streams their numbers. KEYS: the log's head, the log and the numbers, then the records.
-- ARGV: the record that ends a commit, then the names.
for i = 4, #KEYS do
  if not redis.call('HGET', KEYS[i], 'number') then
    give_number(KEYS[1], KEYS[3], KEYS[i], ARGV[i - 2])
  end
end
return redis.call('APPEND', KEYS[2], ARGV[1])
