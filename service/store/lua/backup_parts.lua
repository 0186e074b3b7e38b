-- The bodies of chunks or receipts, each only if it is still listed as it was.
--
-- KEYS: the record, and its index or its receipts. ARGV: the member, the score and the record's field, for each.
local bodies = {}
for i = 1, #ARGV, 3 do
  local listed = tonumber(redis.call('ZSCORE', KEYS[2], ARGV[i])) == tonumber(ARGV[i + 1])
  bodies[#bodies + 1] = listed and redis.call('HGET', KEYS[1], ARGV[i + 2])
end
return bodies
