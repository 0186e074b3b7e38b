-- Appends to partitions' logs and edits their streams. What concerns a stream is left out, whole, if another worker
-- has written it since the mark, or holds its lock, or if an edit's version is no longer the stream's.
--
-- KEYS: the worker's last commit, then every key that is touched.
-- ARGV: the worker, the commit's number, the partitions' parts in MessagePack, and the record that ends a commit.
--   Where the feed's keys can be reached too, then also {feed, {{outbox's name, its key}, ...}} to publish at once.
-- commits.py describes the parts and their outcomes. Returns those, and 1 if all is published. If a part had only
-- points and all were taken, its outcome is just the records that others had added since its mark.
local worker, number, parts, commit_end = ARGV[1], tonumber(ARGV[2]), cmsgpack.unpack(ARGV[3]), ARGV[4]
local new_version, NUMBERS_AT_ONCE = worker .. '.' .. ARGV[2], 200

local MOST_UNSEEN = 20000 -- records to check; a worker that is further behind must load its streams again
local formats = {}

-- The first fields of up to NUMBERS_AT_ONCE records from an offset on, as a list.
local function numbers_at(records, at)
  local count = math.min(NUMBERS_AT_ONCE, (#records - at + 1) / RECORD)
  formats[count] = formats[count] or '<' .. string.rep('I4xxxxxxxxxxxxxxxx', count)
  return { struct.unpack(formats[count], records, at) }, count
end

-- Adds the streams that the records from an offset on have written or edited.
local function add_written(taken, records, from)
  for at = from, #records, NUMBERS_AT_ONCE * RECORD do
    local numbers, count = numbers_at(records, at)
    for i = 1, count do
      local stream = numbers[i] % EDITED
      taken[stream] = taken[stream] or true
    end
  end
  taken[0] = nil
  return taken
end

-- Returns the streams that others have locked. The worker's own locks end with its edits.
local function locked_streams(head, stored, edits)
  local locks, locked = live_locks(stored), {}
  for _, edit in ipairs(edits or {}) do
    if locks[edit[4]] and locks[edit[4]][2] == worker then
      locks[edit[4]] = nil
    end
  end
  for stream, lock in pairs(locks) do
    locked[stream] = lock[2] ~= worker and 'locked' or nil
  end
  save_locks(head, locks)
  return locked
end

-- Returns the points that are not of these streams, and the numbers of the others.
local function without(taken, points)
  local kept, refused, from = {}, {}, 1
  for at = 1, #points, NUMBERS_AT_ONCE * RECORD do
    local numbers, count = numbers_at(points, at)
    for i = 1, count do
      if taken[numbers[i]] then
        refused[#refused + 1] = numbers[i]
        kept[#kept + 1] = string.sub(points, from, at + (i - 1) * RECORD - 1)
        from = at + i * RECORD
      end
    end
  end
  return from == 1 and points or table.concat(kept) .. string.sub(points, from), refused
end

-- Returns the stream's number, or -1, and the records for the log, or nil if nothing was written.
local function apply(edit, taken, head, numbers)
  local record, name, version, stream, only_folded, records, commands, fields = unpack(edit)
  local is_taken = taken and taken[stream] and (not only_folded or taken[stream] == 'locked')
  if is_taken or (redis.call('HGET', record, 'version') or '') ~= version then
    return -1
  end
  if #commands + #fields == 0 then
    return stream, records ~= '' and records or nil
  end
  for _, command in ipairs(commands) do
    if command[1] == 'ZREM' then
      remove_member(command[2], command[3])
    else
      redis.call(unpack(command))
    end
  end
  redis.call('HSET', record, 'version', new_version, unpack(fields))
  return stream == 0 and give_number(head, numbers, record, name) or stream, records
end

local function commit(head, log, position, token, points, edits, deadlines, numbers, deadlines_key)
  local start, locks = unpack(redis.call('HMGET', head, 'start', 'locks'))
  start = tonumber(start) or 0
  local offset = (position - start) * RECORD
  if offset > 0 and not (edits or locks) and redis.call('GETRANGE', log, offset - TOKEN, offset) == token then
    redis.call('APPEND', log, points .. commit_end) -- the usual case: the log still ends at the mark
    return ''
  end
  local reply = read_from_mark(log, start, position, token, MOST_UNSEEN)
  if not reply then
    return { {}, -1, -1, {}, {} }
  end
  local first, taken, refused = reply[2] + #reply[3] / RECORD, locks and locked_streams(head, locks, edits), nil
  local after_mark = (position - reply[2]) * RECORD + 1
  if first > position then
    taken = add_written(taken or {}, reply[3], after_mark)
  end
  if taken then
    points, refused = without(taken, points)
  end
  if not (edits or refused and refused[1]) then
    redis.call('APPEND', log, points .. commit_end)
    return string.sub(reply[3], after_mark)
  end
  local results, written = {}, { points ~= '' and points or nil }
  if edits then
    for _, deadline in ipairs(deadlines) do
      if not (taken and taken[deadline[1]]) then
        redis.call('ZADD', deadlines_key, deadline[3], deadline[2])
      end
    end
    for place, edit in ipairs(edits) do
      local result, records = apply(edit, taken, head, numbers)
      results[place], written[#written + 1] = result, records
    end
  end
  if #written > 0 then
    local records = table.concat(written) .. commit_end
    redis.call('APPEND', log, records)
    reply[3] = reply[3] .. records
  end
  return { reply, first, reply[2] + #reply[3] / RECORD, refused or {}, results }
end

local last = redis.call('HMGET', KEYS[1], 'number', 'outcomes')
local last_number, outcomes = tonumber(last[1]) or 0, {}
if number < last_number then
  return redis.error_reply('STALE the worker has given this commit up')
elseif number == last_number then -- its reply was lost: give it again
  outcomes = cmsgpack.unpack(last[2])
  for place, part in ipairs(parts) do
    if type(outcomes[place]) == 'number' then
      local first = part[3] + outcomes[place] / RECORD
      outcomes[place] = { 0, first, first + #part[5] / RECORD + 1, {}, {} }
    end
    outcomes[place][1] = read_from_mark(part[2], log_start(part[1]), part[3], part[4]) or {}
  end
else
  local kept = {}
  for place, part in ipairs(parts) do
    local outcome = commit(unpack(part))
    outcomes[place], kept[place] = outcome, type(outcome) == 'string' and #outcome or { 0, unpack(outcome, 2) }
  end
  last[2] = cmsgpack.pack(kept)
end
-- Written on a repeat too, so that waiting for replicas on this connection covers the first attempt.
redis.call('HSET', KEYS[1], 'number', ARGV[2], 'outcomes', last[2])
redis.call('EXPIRE', KEYS[1], 600)

local published = ARGV[5] ~= nil
if published then
  local feed, outboxes = unpack(cmsgpack.unpack(ARGV[5]))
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
return { outcomes, published and 1 or 0 }
