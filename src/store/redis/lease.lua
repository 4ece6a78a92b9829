-- Takes the lease for ARGV[1], or keeps it, for ARGV[2] ms.
-- Reply: how many ms someone else still has it, or 0, and Redis's clock.
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return { math.max(1, redis.call('PTTL', KEYS[1])), now } end
-- A script that has begun to write may go on when Redis is out of memory, which is when a patrol is needed most.
redis.call('DEL', KEYS[1])
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return { 0, now }
