-- Applies each stream's edit, whole, if its version is still the one that the worker read.
--
-- KEYS: the worker's last commit, then each edit's record and tail, then every other key that the edits touch.
-- ARGV: the worker, the commit's number, and the edits in MessagePack:
--   {version read, milliseconds of lock wanted, bytes to append, commands or false, the record's fields and values...}.
--   Where the feed's keys can be reached too, then also {feed, {{outbox's name, its key}, ...}} to publish at once.
-- Returns {place of the edit, the stream's record} for each edit that was refused, and 1 if all is published.
local worker, number, edits = ARGV[1], tonumber(ARGV[2]), cmsgpack.unpack(ARGV[3])
local new_version, FIELDS = worker .. '.' .. ARGV[2], 5

local function milliseconds()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- A worker that keeps losing a stream to others asks for a lock, during which they are refused. It is only for
-- fairness, and lapses by itself: the version alone keeps a stream correct.
local function may_apply(record, version_read, lock_wanted)
  local version, holder, ends = unpack(redis.call('HMGET', record, 'version', 'turn', 'turn_ends'))
  if holder and holder ~= worker and tonumber(ends) > milliseconds() then
    return false
  end
  if (version or '') == version_read then
    if holder then
      redis.call('HDEL', record, 'turn', 'turn_ends')
    end
    return true
  end
  if version and lock_wanted > 0 then
    redis.call('HSET', record, 'turn', worker, 'turn_ends', milliseconds() + lock_wanted)
  end
  return false
end

local function apply(record, tail, edit)
  local appended, commands = edit[3], edit[4]
  if appended ~= '' then
    redis.call('APPEND', tail, appended)
  end
  for i = 1, commands and #commands or 0 do
    if commands[i][1] == 'ZREM' then
      remove_member(commands[i][2], commands[i][3])
    else
      redis.call(unpack(commands[i]))
    end
  end
  if commands or edit[FIELDS] then
    redis.call('HSET', record, 'version', new_version, unpack(edit, FIELDS))
  end
end

local last = redis.call('HMGET', KEYS[1], 'number', 'refused')
local last_number, refused = tonumber(last[1]) or 0, {}
if number < last_number then
  return redis.error_reply('STALE the worker has given this commit up')
elseif number == last_number then -- its reply was lost: give it again
  refused = cmsgpack.unpack(last[2])
else
  for place, edit in ipairs(edits) do
    if may_apply(KEYS[2 * place], edit[1], edit[2]) then
      apply(KEYS[2 * place], KEYS[2 * place + 1], edit)
    else
      refused[#refused + 1] = place
    end
  end
end
-- Written on a repeat too, so that waiting for replicas on this connection covers the first attempt.
redis.call('HSET', KEYS[1], 'number', ARGV[2], 'refused', cmsgpack.pack(refused))
redis.call('EXPIRE', KEYS[1], 600)

local published = ARGV[4] ~= nil
if published then
  local feed, outboxes = unpack(cmsgpack.unpack(ARGV[4]))
  for _, outbox in ipairs(outboxes) do
    local entries = redis.call('XRANGE', outbox[2], '-', '+', 'COUNT', 5)
    local _, unfinished = publish(feed, outbox[1], entries)
    if unfinished or #entries == 5 then
      published = false
    else
      redis.call('XTRIM', outbox[2], 'MAXLEN', 0)
    end
  end
end
release_sets()

local reply = {}
for i, place in ipairs(refused) do
  reply[i] = { place - 1, read_record(KEYS[2 * place], KEYS[2 * place + 1]) }
end
return { reply, published and 1 or 0 }
