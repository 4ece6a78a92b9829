-- Takes the turn to write each shard's stream to the ledger, unless it is empty or someone else has the turn.
--
-- KEYS, for each shard: its stream, turn and epoch.
-- ARGV: the owner, how long a turn lasts, and the value of a turn that may be cut short, if any.
-- Reply, for each shard: its epoch, whether the turn was taken, the stream's length, and its first and last id.
local call, reply = redis.call, {}

-- A script that has begun to write may go on when Redis is out of memory, and only a turn can free some.
call('DEL', KEYS[1] .. ':none')

for at = 1, #KEYS, 3 do
  local stream, turn = KEYS[at], KEYS[at + 1]
  local owner, epoch = unpack(call('MGET', turn, KEYS[at + 2]))
  local length = call('XLEN', stream)
  local shard = { epoch or '', 0, length }
  if length > 0 then
    if not owner or owner == ARGV[3] then
      call('SET', turn, ARGV[1], 'PX', ARGV[2])
      shard[2] = 1
    end
    shard[4], shard[5] = call('XRANGE', stream, '-', '+', 'COUNT', 1)[1][1], call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1][1]
  end
  reply[#reply + 1] = shard
end
return reply
