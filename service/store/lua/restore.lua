-- Runs commands that may safely run twice. KEYS: every key that they touch. ARGV: the commands, in MessagePack.
for _, command in ipairs(cmsgpack.unpack(ARGV[1])) do
  if command[1] ~= 'XADD' or #redis.call('XRANGE', command[2], command[3], command[3]) == 0 then
    redis.call(unpack(command))
  end
end
return 0
