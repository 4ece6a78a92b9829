-- Checks the key, tests every ceiling, moves the counters and appends the event, as one step.
--
-- A counter is a hash: the ledger's total (base) at a version, the events since then (id → delta), and their sum (pending).
-- Holds are a sorted set per series, scored by expiry. Its member "total" has their sum as a negative score.
--
-- KEYS: the stream, the key's record, then a counter and its holds for each meter.
-- ARGV: the operation and the event, as JSON.
local op, stream, record = cjson.decode(ARGV[1]), KEYS[1], KEYS[2]
local meters, call = op.meters, redis.call
local MAX_COUNT, HOLDS_TTL_MS, COUNTER_TTL_MS = 9007199254740991, 90000000, 86400000

-- Lua's own conversion keeps only 14 digits, and can give "-0".
local function digits(number) return string.format('%.0f', number + 0) end

local function amountOf(hold) return tonumber(string.match(hold, '^%d+')) end

local function lowerTotal(holds, freed)
  if call('ZCARD', holds) == 1 then call('DEL', holds) else call('ZINCRBY', holds, digits(freed), 'total') end
end

local function dropHold(holds, hold)
  if call('ZREM', holds, hold) == 1 then lowerTotal(holds, amountOf(hold)) end
end

local function heldIn(holds)
  if call('EXISTS', holds) == 0 then return 0 end
  local lapsed = call('ZRANGEBYSCORE', holds, '(0', digits(op.now))
  if #lapsed > 0 then
    local freed = 0
    for _, hold in ipairs(lapsed) do freed = freed + amountOf(hold) end
    call('ZREMRANGEBYSCORE', holds, '(0', digits(op.now))
    lowerTotal(holds, freed)
  end
  return 0 - tonumber(call('ZSCORE', holds, 'total') or 0)
end

-- A counter that has no base has not been loaded from the ledger, and must not be read as 0.
local missing = {}
for i, meter in ipairs(meters) do
  meter.counter, meter.holds = KEYS[2 * i + 1], KEYS[2 * i + 2]
  local counts = call('HMGET', meter.counter, 'base', 'pending')
  if not counts[1] and not meter.blind then missing[#missing + 1] = i - 1 end
  meter.used = math.max(0, tonumber(counts[1] or 0) + tonumber(counts[2] or 0))
  meter.held, meter.delta = heldIn(meter.holds), 0
end
if #missing > 0 then return { 'missing', missing } end

local state, intent, amount, expiry, ownHolds, entry
if op.key then
  state, intent, amount, expiry, ownHolds, entry =
    unpack(call('HMGET', record, 'state', 'intent', 'amount', 'until', 'holds', 'entry'))
end
ownHolds = ownHolds and cjson.decode(ownHolds) or {}
local isHolding = state == 'held' and tonumber(expiry) > op.now
for _, meter in ipairs(meters) do
  local hold = ownHolds[meter.holds]
  if hold and call('ZSCORE', meter.holds, hold) then meter.held = meter.held - amountOf(hold) end
end

local function answer(status, streamEntry)
  local numbers = {}
  for i, meter in ipairs(meters) do
    numbers[i] = { meter.used, meter.held, meter.used + meter.delta, op.key and heldIn(meter.holds) or meter.held }
  end
  return { status, numbers, streamEntry }
end

local function dropOwnHolds()
  for holds, hold in pairs(ownHolds) do dropHold(holds, hold) end
end

local function remember(ttl, ...)
  call('DEL', record)
  call('HSET', record, 'intent', op.key.intent, 'amount', digits(op.key.amount), ...)
  call('PEXPIRE', record, digits(ttl))
end

local function objection()
  local overflows = false
  for _, meter in ipairs(meters) do
    if meter.ceiling and meter.amount > meter.ceiling - (meter.suppliedUsed or meter.used) - meter.held then return 'refused' end
    overflows = overflows or meter.amount > MAX_COUNT - meter.used - meter.held
  end
  return op.refuse and 'refused' or overflows and 'overflow'
end

local function release()
  if state ~= 'held' then return answer('refused') end
  for _, accepted in ipairs(op.intents) do
    if accepted == intent then
      dropOwnHolds()
      call('DEL', record)
      return answer(isHolding and 'done' or 'refused')
    end
  end
  return answer('conflict')
end

local function reserve()
  if state and (state ~= 'held' or tonumber(amount) ~= op.key.amount) then return answer('conflict') end
  if isHolding then return answer('duplicate') end
  local status = objection()
  if status then return answer(status) end
  for _, meter in ipairs(meters) do
    if call('ZCARD', meter.holds) > op.most then return answer('full') end
  end

  local holds = {}
  for _, meter in ipairs(meters) do
    holds[meter.holds] = digits(meter.amount) .. ':' .. op.key.id
    if call('ZADD', meter.holds, digits(op['until']), holds[meter.holds]) == 1 then
      call('ZINCRBY', meter.holds, digits(0 - meter.amount), 'total')
    end
    call('PEXPIRE', meter.holds, HOLDS_TTL_MS)
  end
  remember(op['until'] - op.now + op.keyTtlMs, 'state', 'held', 'until', digits(op['until']), 'holds', cjson.encode(holds))
  return answer('done')
end

local function charge()
  if state == 'done' then
    if tonumber(amount) ~= op.key.amount then return answer('conflict') end
    -- Whoever acknowledges an event keeps a copy, as the sidecar that first did may be gone.
    return answer('duplicate', call('XRANGE', stream, entry, entry)[1])
  end
  local status = op.kind == 'consume' and objection()
  if status then return answer(status) end
  if call('XLEN', stream) >= op.most then return answer('full') end

  local lead, deltas = 0, {}
  for i, meter in ipairs(meters) do
    local wanted = meter.follows and lead or op.kind == 'refund' and 0 - meter.amount or meter.amount
    meter.delta = math.max(wanted, 0 - meter.used)
    if not meter.follows then lead = meter.delta end
    deltas[i] = digits(meter.delta)
  end

  -- First, so that a Redis that is out of memory fails before anything has changed.
  local fields = { 'event', ARGV[2], 'deltas', table.concat(deltas, ',') }
  local id = call('XADD', stream, '*', unpack(fields))
  for i, meter in ipairs(meters) do
    if call('HSETNX', meter.counter, op.eventId, deltas[i]) == 1 then call('HINCRBY', meter.counter, 'pending', deltas[i]) end
    call('PEXPIRE', meter.counter, COUNTER_TTL_MS)
  end
  dropOwnHolds()
  if op.key then remember(op.keyTtlMs, 'state', 'done', 'entry', id) end
  return answer('done', { id, { 'deltas', fields[4] } })
end

if op.kind == 'read' then return answer('done') end
if op.kind == 'release' then return release() end
if state and intent ~= op.key.intent then return answer('conflict') end
return op.kind == 'reserve' and reserve() or charge()
