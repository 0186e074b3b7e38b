-- Notes what a receiver has been told. KEYS: the hash. ARGV: by turns an item's identity, and the item or '' to forget it.
for i = 1, #ARGV, 2 do
  if ARGV[i + 1] == '' then
    redis.call('HDEL', KEYS[1], ARGV[i])
  else
    redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  end
end
return 0
