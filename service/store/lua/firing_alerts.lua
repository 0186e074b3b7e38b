-- Notes which alerts are firing. KEYS: their hash. ARGV: by turns an alert's identity, and the alert or '' if it ended.
for i = 1, #ARGV, 2 do
  if ARGV[i + 1] == '' then
    redis.call('HDEL', KEYS[1], ARGV[i])
  else
    redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  end
end
return 0
