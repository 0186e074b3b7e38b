-- A page of a stream's index, with the rest of the stream at the same instant.
--
-- KEYS: the log's head and the log; the record, tail, index and receipts; the partition's deadlines and outbox.
-- ARGV: a mark, the stream's name, where the page starts, and the most summaries.
-- Returns the news of the log, the record, the oldest summary, the page, the deadline, the outbox's newest id and, with
-- the last page, the receipts' keys and times.
local page = redis.call('ZRANGEBYLEX', KEYS[5], ARGV[4], '+', 'LIMIT', 0, ARGV[5])
local entry = redis.call('XREVRANGE', KEYS[8], '+', '-', 'COUNT', 1)[1]
return {
  (news()),
  read_record(KEYS[3], KEYS[4]),
  redis.call('ZRANGE', KEYS[5], 0, 0),
  page,
  redis.call('ZSCORE', KEYS[7], ARGV[3]),
  entry and entry[1] or '0-0',
  #page < tonumber(ARGV[5]) and redis.call('ZRANGE', KEYS[6], 0, -1, 'WITHSCORES') or {},
}
