-- One consistent page of a stream: its record, and its chunks from the one that may hold `from` until `to`.
--
-- KEYS: the log's head, the log, the record, the tail and the index.
-- ARGV: a mark, the positions `from` and `to`, the most chunks, and 1 to fetch their bodies.
local POSITION_BYTES = 16
local start = redis.call('ZREVRANGEBYLEX', KEYS[5], '(' .. ARGV[3] .. '\255\255\255\255', '-', 'LIMIT', 0, 1)[1]
local summaries = redis.call('ZRANGEBYLEX', KEYS[5], start and '[' .. start or '-', '(' .. ARGV[4], 'LIMIT', 0, ARGV[5])
local chunks = {}
if ARGV[6] == '1' then
  for i, summary in ipairs(summaries) do
    chunks[i] = redis.call('HGET', KEYS[3], 'c' .. string.sub(summary, 1, POSITION_BYTES))
  end
end
return { (news()), read_record(KEYS[3], KEYS[4]), summaries, chunks }
