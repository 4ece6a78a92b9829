-- Runs commands one after another. Each checks its key, tests every ceiling, moves the counters and appends its event.
--
-- A counter is a hash: the ledger's total (base) at a version and an epoch, the events since then (id → delta), and
-- their sum (pending). Holds are a sorted set per series, scored by expiry, whose member "total" has their sum as a
-- negative score.
--
-- KEYS: each shard's epoch, each shard's stream, the keys' records, each counter's holds, and the counters.
-- ARGV: the batch as JSON, and then each event as JSON.
-- Reply, for each command: its status, a detail, and for each counter: used, held before, its delta, and held after.
local batch, call, format, max = cjson.decode(ARGV[1]), redis.call, string.format, math.max
local MAX_COUNT, HOLDS_TTL_MS, COUNTER_TTL_MS = 9007199254740991, '90000000', '86400000'
-- The ledger keeps every event for a day, so it can vouch for a key that is younger.
local VOUCHED_MS = 82800000

local streamsAt = batch.shards
local recordsAt = streamsAt + batch.shards
local holdsAt = recordsAt + batch.records
local countersAt = holdsAt + batch.counters

local time = call('TIME')
local clock = time[1] * 1000 + math.floor(time[2] / 1000)
local now = batch.now or clock
local epochs, lengths = call('MGET', unpack(KEYS, 1, streamsAt)), {}

-- Most keys are new and most counters have no holds, which one command each can tell for the whole batch.
local function anyExists(after, last) return last > after and call('EXISTS', unpack(KEYS, after + 1, last)) > 0 end
local mayKnowKeys, mayHold, remembered = anyExists(recordsAt, holdsAt), anyExists(holdsAt, countersAt), {}

-- Lua's own conversion keeps only 14 digits.
local function digits(number) return format('%d', number) end

local function amountOf(hold) return tonumber(string.match(hold, '^%d+')) end

local function setHeld(holds, held)
  if held > 0 then call('ZADD', holds, digits(-held), 'total') else call('ZREM', holds, 'total') end
end

-- Also removes the holds that have lapsed.
local function heldIn(holds)
  local due, held, hasLapsed = call('ZRANGEBYSCORE', holds, '-inf', digits(now), 'WITHSCORES'), 0, false
  for i = 1, #due, 2 do
    if due[i] == 'total' then held = held - tonumber(due[i + 1]) else held, hasLapsed = held - amountOf(due[i]), true end
  end
  if hasLapsed then
    call('ZREMRANGEBYSCORE', holds, '(0', digits(now))
    setHeld(holds, held)
  end
  return held
end

-- The command that is being run, its counters, and what its key was used for.
local command, counters, record, state, intent, amount, expiry, ownHolds, entry
local NO_HOLDS = {}

local function readKey()
  state, ownHolds = false, NO_HOLDS
  if not record or not (mayKnowKeys or remembered[record]) then return end
  local holds
  state, intent, amount, expiry, holds, entry =
    unpack(call('HMGET', record, 'state', 'intent', 'amount', 'until', 'holds', 'entry'))
  if holds then ownHolds = cjson.decode(holds) end
  if state == 'done' and entry == command.void then state = false end
end

local function remember(ttl, ...)
  if state then call('DEL', record) end
  call('HSET', record, 'intent', command.intent, 'amount', digits(command.amount), ...)
  call('PEXPIRE', record, ttl)
  remembered[record] = true
end

-- A counter with no base of this epoch must be loaded from the ledger, and must not be read as 0.
local function readCounters(first)
  local missing
  for i, counter in ipairs(counters) do
    local key, holds = KEYS[countersAt + first + i], KEYS[holdsAt + first + i]
    local fields = call('HMGET', key, 'base', 'pending', 'epoch', command.event or 'base')
    local isLoaded = fields[1] and (command.trusts or fields[3] and fields[3] == epochs[command.shard])
    if not isLoaded and not counter.blind then
      missing = missing or {}
      missing[#missing + 1] = i - 1
    end
    local pending, held = tonumber(fields[2]) or 0, mayHold and heldIn(holds) or 0
    local sum, own = (tonumber(fields[1]) or 0) + pending, ownHolds[holds]
    counters[i] = {
      asked = counter, key = key, holds = holds, pending = pending, sum = sum, used = max(0, sum), delta = 0,
      hasEvent = fields[4], held = held, heldByOthers = own and call('ZSCORE', holds, own) and held - amountOf(own) or held,
    }
  end
  return missing
end

local function dropOwnHolds()
  for holds, hold in pairs(ownHolds) do
    local found
    for _, counter in ipairs(counters) do
      if counter.holds == holds then found = counter end
    end
    if found and found.held > 0 and found.heldByOthers == 0 then
      call('ZREM', holds, hold, 'total')
    elseif call('ZREM', holds, hold) == 1 then
      setHeld(holds, found and found.heldByOthers or heldIn(holds) - amountOf(hold))
    end
    if found then found.held = found.heldByOthers end
  end
end

local function objection()
  local overflows = false
  for _, counter in ipairs(counters) do
    local asked, held = counter.asked, counter.heldByOthers
    if asked.ceiling and asked.amount > asked.ceiling - (asked.used or counter.used) - held then return 'refused' end
    overflows = overflows or asked.amount > MAX_COUNT - counter.used - held
  end
  return command.doomed and 'refused' or overflows and 'overflow'
end

local function append(stream, event)
  local kind, own, deltas = command.kind, 0, nil
  for _, counter in ipairs(counters) do
    local asked = counter.asked
    local wanted = asked.parent and own
      or kind == 'consume' and asked.amount or kind == 'refund' and -asked.amount or asked.amount - counter.sum
    if kind == 'set' and wanted > MAX_COUNT - counter.sum then return 'overflow' end
    counter.delta = max(wanted, -counter.used)
    if not asked.parent and not asked.member then own = counter.delta end
    counter.digits = digits(counter.delta)
    deltas = deltas and deltas .. ',' .. counter.digits or counter.digits
  end

  -- First, so that a Redis that is out of memory fails before anything has changed.
  local id = call('XADD', stream, '*', 'event', event, 'deltas', deltas)
  for _, counter in ipairs(counters) do
    if not counter.hasEvent then
      call('HSET', counter.key, command.event, counter.digits, 'pending', digits(counter.pending + counter.delta))
    end
    -- Settling it renews its life too.
    if counter.pending == 0 or batch.isLedgerLate then call('PEXPIRE', counter.key, COUNTER_TTL_MS) end
  end
  dropOwnHolds()
  if record then remember(batch.keyTtlMs, 'state', 'done', 'entry', id) end
  return 'done', id
end

local RUN = {}

function RUN.read() return 'done' end

function RUN.release()
  if state ~= 'held' then return 'refused' end
  local isAccepted = not command.intents
  for _, accepted in ipairs(command.intents or {}) do isAccepted = isAccepted or accepted == intent end
  if not isAccepted then return 'conflict' end
  dropOwnHolds()
  call('DEL', record)
  return tonumber(expiry) > now and 'done' or 'refused'
end

function RUN.remember()
  if state and (state == 'done' or intent ~= command.intent) then return 'refused' end
  dropOwnHolds()
  remember(batch.keyTtlMs, 'state', 'done', 'entry', digits(clock) .. '-' .. digits(MAX_COUNT))
  return 'done'
end

function RUN.reserve()
  if state and (intent ~= command.intent or tonumber(amount) ~= command.amount) then return 'conflict' end
  if state and tonumber(expiry) > now then return 'duplicate' end
  local status = objection()
  if status then return status end
  for _, counter in ipairs(counters) do
    if mayHold and not counter.asked.member and call('ZCARD', counter.holds) > batch.maxHolds then return 'full' end
  end

  local holds, ends = {}, digits(now + command.holdMs)
  for _, counter in ipairs(counters) do
    local hold = digits(counter.asked.amount) .. ':' .. command.key
    if call('ZADD', counter.holds, ends, hold) == 1 then
      counter.held = counter.held + counter.asked.amount
      setHeld(counter.holds, counter.held)
    end
    call('PEXPIRE', counter.holds, HOLDS_TTL_MS)
    holds[counter.holds] = hold
  end
  mayHold = true
  remember(digits(command.holdMs + batch.keyTtlMs), 'state', 'held', 'until', ends, 'holds', cjson.encode(holds))
  return 'done'
end

function RUN.consume(stream, event)
  if state and intent ~= command.intent then return 'conflict' end
  local status = command.kind == 'consume' and objection()
  if status then return status end
  lengths[stream] = (lengths[stream] or call('XLEN', stream)) + 1
  if lengths[stream] > batch.maxEvents then return 'full' end
  return append(stream, event)
end
RUN.refund, RUN.set = RUN.consume, RUN.consume

-- The key has been counted. Whoever acknowledges the event again keeps a copy, as the first sidecar may be gone. Once
-- the event has left the stream, the caller is told how to find it in the ledger.
local function repeated(stream)
  local isSame = command.kind ~= 'reserve' and intent == command.intent and tonumber(amount) == command.amount
  local status, waiting = isSame and 'duplicate' or 'conflict', call('XRANGE', stream, entry, entry)[1]
  if waiting then return status, isSame and waiting end
  return status, clock - amountOf(entry) < VOUCHED_MS and { entry, intent, amount }
end

local reply, size, records, events, first = {}, 0, recordsAt, 1, 0
for _, each in ipairs(batch.commands) do
  command, counters, record = each, each.counters, nil
  if command.intent then
    records = records + 1
    record = KEYS[records]
  end
  if command.event then events = events + 1 end
  readKey()

  local stream, missing = KEYS[streamsAt + command.shard], readCounters(first)
  local status, detail = 'missing', missing
  if not missing and state == 'done' and command.kind ~= 'release' and command.kind ~= 'remember' then
    status, detail = repeated(stream)
  elseif not missing then
    status, detail = RUN[command.kind](stream, ARGV[events])
  end

  reply[size + 1], reply[size + 2], size = status, detail or 0, size + 2
  for _, counter in ipairs(counters) do
    reply[size + 1], reply[size + 2] = counter.used, counter.heldByOthers
    reply[size + 3], reply[size + 4], size = counter.delta, counter.held, size + 4
  end
  first = first + #counters
end
return reply
