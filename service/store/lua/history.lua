-- One consistent page of a stream: its record, and its chunks from the one that may hold `from` until `to`.
--
-- KEYS: record, tail, index. ARGV: the positions `from` and `to`, the most chunks, and 1 to fetch their bodies.
local POSITION_BYTES = 16
local start = redis.call('ZREVRANGEBYLEX', KEYS[3], '(' .. ARGV[1] .. '\255\255\255\255', '-', 'LIMIT', 0, 1)[1]
local summaries = redis.call('ZRANGEBYLEX', KEYS[3], start and '[' .. start or '-', '(' .. ARGV[2], 'LIMIT', 0, ARGV[3])
local chunks = {}
if ARGV[4] == '1' then
  for i, summary in ipairs(summaries) do
    chunks[i] = redis.call('HGET', KEYS[1], 'c' .. string.sub(summary, 1, POSITION_BYTES))
  end
end
return { read_record(KEYS[1], KEYS[2]), summaries, chunks }
