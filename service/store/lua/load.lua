-- KEYS: for each partition its log's head and its log, then the record and the tail of each of its streams.
-- ARGV: for each partition a mark, and its number of streams. Returns for each what `read_log` gives, then the records.
-- It leaves the other partitions for another call once it has read ENOUGH_BYTES of logs.
local ENOUGH_BYTES = 2 ^ 22
local replies, key, bytes = {}, 1, 0
for i = 1, #ARGV, 3 do
  local reply = { (read_log(KEYS[key + 1], log_start(KEYS[key]), tonumber(ARGV[i]), ARGV[i + 1])) }
  for stream = 1, tonumber(ARGV[i + 2]) do
    reply[stream + 1] = read_record(KEYS[key + 2 * stream], KEYS[key + 2 * stream + 1])
  end
  replies[#replies + 1], key, bytes = reply, key + 2 * #reply, bytes + #reply[1][3]
  if bytes > ENOUGH_BYTES then
    break
  end
end
return replies
