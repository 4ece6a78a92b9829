-- Tells how shards stand. With an argument, it fails unless they take writes.
--
-- KEYS, for each shard: its stream, epoch and mark.
-- Reply, for each shard: its epoch, its mark, and the age in ms of the oldest event that waits for the ledger.
local call, reply = redis.call, {}
if ARGV[1] then call('SET', KEYS[1] .. ':probe', 1, 'PX', 1000) end

local time = call('TIME')
for at = 1, #KEYS, 3 do
  local epoch, mark = unpack(call('MGET', KEYS[at + 1], KEYS[at + 2]))
  local oldest = call('XRANGE', KEYS[at], '-', '+', 'COUNT', 1)[1]
  local age = oldest and time[1] * 1000 + time[2] / 1000 - string.match(oldest[1], '^%d+') or 0
  reply[#reply + 1] = { epoch or '', mark or '', age }
end
return reply
