-- A page of a stream's index, with the rest of the stream at the same instant.
--
-- KEYS: record, tail, index, receipts, and the partition's deadlines and outbox.
-- ARGV: the stream's name, where the page starts, and the most summaries.
-- Returns the record, the oldest summary, the page, the deadline, the outbox's newest id and, with the last page, the
-- receipts' keys and times.
local page = redis.call('ZRANGEBYLEX', KEYS[3], ARGV[2], '+', 'LIMIT', 0, ARGV[3])
local entry = redis.call('XREVRANGE', KEYS[6], '+', '-', 'COUNT', 1)[1]
return {
  read_record(KEYS[1], KEYS[2]),
  redis.call('ZRANGE', KEYS[3], 0, 0),
  page,
  redis.call('ZSCORE', KEYS[5], ARGV[1]),
  entry and entry[1] or '0-0',
  #page < tonumber(ARGV[3]) and redis.call('ZRANGE', KEYS[4], 0, -1, 'WITHSCORES') or {},
}
