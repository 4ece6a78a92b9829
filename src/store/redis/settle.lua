-- Copies totals from the ledger into counters, and takes the events that they include off the pending ones.
--
-- A total may include pending events that the caller does not know of. Such a counter is left as it is, and its other
-- events are returned, for the caller to look up in the ledger before it calls again with `checked`.
--
-- KEYS: the stream, the watermark, then a counter for each total.
-- ARGV: the settlement, as JSON.
local job, stream, watermark = cjson.decode(ARGV[1]), KEYS[1], KEYS[2]
local call = redis.call
local COUNTER_TTL_MS = 86400000

local function digits(number) return string.format('%.0f', number + 0) end

local function otherEvents(counter, settled)
  local known, others = { base = true, version = true, pending = true }, {}
  for _, id in ipairs(settled) do known[id] = true end
  for _, field in ipairs(call('HKEYS', counter)) do
    if not known[field] then others[#others + 1] = field end
  end
  return others
end

local function settle(counter, total, isNewer)
  if isNewer then
    call('HSET', counter, 'base', digits(total.used), 'version', digits(total.version))
    call('PEXPIRE', counter, COUNTER_TTL_MS)
  end
  for _, id in ipairs(total.settled) do
    local delta = call('HGET', counter, id)
    if delta then
      call('HDEL', counter, id)
      call('HINCRBY', counter, 'pending', digits(0 - tonumber(delta)))
    end
  end
end

local doubts = {}
for i, total in ipairs(job.totals) do
  local counter = KEYS[i + 2]
  local version = tonumber(call('HGET', counter, 'version'))
  local isNewer = not version or total.version > version
  local isNext = version and total.since and version >= total.since
  local others = isNewer and not isNext and not job.checked and otherEvents(counter, total.settled) or {}
  if #others > 0 then doubts[#doubts + 1] = { i - 1, others } else settle(counter, total, isNewer) end
end

-- The watermark says up to which version this shard has the ledger's changes. It lives in Redis, so it goes back in
-- time together with the counters when a snapshot or a replica takes their place.
if job.seed then call('SET', watermark, digits(job.seed), 'NX') end
if #doubts > 0 then return doubts end

for _, id in ipairs(job.entries) do call('XDEL', stream, id) end
local mark = job.advance and tonumber(call('GET', watermark))
if mark and mark >= job.advance.from and mark < job.advance.to then call('SET', watermark, digits(job.advance.to)) end
return doubts
