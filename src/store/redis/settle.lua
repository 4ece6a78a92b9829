-- Copies totals from the ledger into counters, and takes the events that they include off the pending ones.
--
-- A total is left out while the caller may not know all about its counter: it could include other pending events, or
-- the counter could be ahead because the ledger has lost data. The caller looks those up and sends it again, `checked`.
--
-- KEYS, for each shard: its stream, epoch, mark, watermark and turn, and then a counter for each of its totals.
-- ARGV: the settlement, as JSON.
-- Reply: for each total that was left out, its shard's index and its own, the counter's version and its other events.
local job, call = cjson.decode(ARGV[1]), redis.call
local COUNTER_TTL_MS = '86400000'
local NO_EVENT = { base = true, version = true, pending = true, epoch = true }

local function digits(number) return string.format('%d', number) end

-- A script that has begun to write may go on when Redis is out of memory, and this one is about to free some.
if job.frees then call('DEL', KEYS[1] .. ':none') end

local function otherEvents(counter, settled)
  local known, others = {}, {}
  for _, id in ipairs(settled) do known[id] = true end
  for _, field in ipairs(call('HKEYS', counter)) do
    if not known[field] and not NO_EVENT[field] then others[#others + 1] = field end
  end
  return others
end

-- Lua can unpack only a few thousand values at once.
local AT_ONCE = 1000

-- Takes events off a counter, and returns their sum. `found` has the deltas of the first ones, after three other fields.
local function takeOff(counter, ids, found)
  local sum = 0
  for first = 1, #ids, AT_ONCE do
    local last = math.min(first + AT_ONCE - 1, #ids)
    if first > 1 then found = call('HMGET', counter, 'version', 'epoch', 'pending', unpack(ids, first, last)) end
    for i = 4, #found do sum = sum + (found[i] or 0) end
    call('HDEL', counter, unpack(ids, first, last))
  end
  return sum
end

-- Returns whether the counter has been loaded afresh, or else a doubt.
local function settle(counter, total, epoch)
  local fields = call('HMGET', counter, 'version', 'epoch', 'pending', unpack(total.settled, 1, math.min(AT_ONCE, #total.settled)))
  local version, isCurrent = tonumber(fields[1]), fields[2] == epoch
  local isNewer = not version or total.version > version or version == total.lost
  local isNext = isCurrent and version and total.since and version >= total.since
  if not job.checked and not isNext and (isNewer or not isCurrent) then
    local others = otherEvents(counter, total.settled)
    if #others > 0 or not isNewer and total.version < version then return false, { version or 0, others } end
  end

  local sum = takeOff(counter, total.settled, fields)
  local pending = digits((fields[3] or 0) - sum)
  if isNewer then
    call('HSET', counter, 'base', digits(total.used), 'version', digits(total.version), 'epoch', epoch, 'pending', pending)
    call('PEXPIRE', counter, COUNTER_TTL_MS)
  elseif sum ~= 0 or not isCurrent then
    call('HSET', counter, 'epoch', epoch, 'pending', pending)
  end
  return not isCurrent
end

-- A new epoch has every counter of the shard loaded again. It begins whenever the ledger may have lost data.
local function beginEpoch(epochKey, markKey, watermark)
  local time = call('TIME')
  local epoch = job.identity .. string.format('%x', time[1] * 1000000 + time[2])
  call('MSET', epochKey, epoch, markKey, digits(job.horizon))
  call('SET', watermark, digits(job.horizon), 'NX')
  return epoch, job.horizon
end

local doubts, at = {}, 0
for s, shard in ipairs(job.shards) do
  local stream, epochKey, markKey, watermark, turn = unpack(KEYS, at + 1, at + 5)
  local doubted = #doubts
  if job.identity then
    -- The mark says up to which version the shard has the ledger's changes. It lives in Redis, so it goes back in time
    -- together with the counters when a snapshot or a replica takes their place.
    local epoch, mark = unpack(call('MGET', epochKey, markKey))
    mark = tonumber(mark)
    if not epoch or not mark or epoch == shard.ends or string.sub(epoch, 1, #job.identity) ~= job.identity then
      epoch, mark = beginEpoch(epochKey, markKey, watermark)
    end
    for t, total in ipairs(shard.totals) do
      local isLoaded, doubt = settle(KEYS[at + 5 + t], total, epoch)
      if doubt then doubts[#doubts + 1] = { s - 1, t - 1, doubt[1], doubt[2] } end
      -- What changed after it was read may have been copied before it came.
      if isLoaded and job.horizon < mark then
        mark = job.horizon
        call('SET', markKey, digits(mark))
      end
    end
    local advance = #doubts == doubted and shard.advance
    if advance and epoch == advance.epoch and mark >= advance.from and mark < advance.to then
      -- The first release reads the watermark, and moves it by a guess.
      call('MSET', markKey, digits(advance.to), watermark, digits(advance.to))
    end
  end

  if #doubts == doubted then
    for first = 1, #shard.entries, AT_ONCE do
      call('XDEL', stream, unpack(shard.entries, first, math.min(first + AT_ONCE - 1, #shard.entries)))
    end
    if shard.turn and call('GET', turn) == shard.turn.owner then call('SET', turn, shard.turn.next, 'PX', shard.turn.ms) end
  end
  at = at + 5 + #shard.totals
end
return doubts
