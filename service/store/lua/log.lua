-- A partition's log, which log.py describes. Its head is a hash: `start`, the position of the first record kept;
-- `numbers`, the last number given to a stream; and `locks`, which maps a stream's number to {end, holder}.
local RECORD, TOKEN, EDITED = 20, 8, 2 ^ 31

local function milliseconds()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- Those that have not lapsed.
local function live_locks(stored)
  local locks = stored and cmsgpack.unpack(stored) or {}
  for stream, lock in pairs(locks) do
    locks[stream] = lock[1] > milliseconds() and lock or nil
  end
  return locks
end

local function save_locks(head, locks)
  return next(locks) and redis.call('HSET', head, 'locks', cmsgpack.pack(locks)) or redis.call('HDEL', head, 'locks')
end

local function log_start(head)
  return tonumber(redis.call('HGET', head, 'start')) or 0
end

-- Returns {start, first, the records from `first` on}, which begin with the record before the mark. Returns nil if the
-- log lacks the mark, or has `most` records from there on.
local function read_from_mark(log, start, position, token, most)
  if position > start or position + start == 0 then
    local first = math.max(position - 1, 0)
    local records = redis.call('GETRANGE', log, (first - start) * RECORD, most and (first - start + most) * RECORD or -1)
    local has_mark = position == 0 or string.sub(records, RECORD - TOKEN + 1, RECORD) == token
    return has_mark and not (most and #records >= most * RECORD) and { start, first, records } or nil
  end
end

-- The same, or else the whole log. Then whether it has the mark.
local function read_log(log, start, position, token)
  local reply = read_from_mark(log, start, position, token)
  return reply or { start, start, redis.call('GETRANGE', log, 0, -1) }, reply ~= nil
end

-- For a script whose KEYS begin with the head and the log, and whose ARGV begins with a mark.
local function news()
  return read_log(KEYS[2], log_start(KEYS[1]), tonumber(ARGV[1]), ARGV[2])
end

-- A number is never used twice, so a deleted stream's records are nobody's.
local function give_number(head, numbers, record, name)
  local number = redis.call('HINCRBY', head, 'numbers', 1)
  redis.call('HSET', numbers, number, name)
  redis.call('HSET', record, 'number', number)
  return number
end
