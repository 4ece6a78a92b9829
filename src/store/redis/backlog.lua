-- A page of the stream's entries that are at least ARGV[2] ms old, by Redis's own clock, after the id ARGV[1].
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local entries = redis.call('XRANGE', KEYS[1], '(' .. ARGV[1], string.format('%.0f', now - ARGV[2]), 'COUNT', ARGV[3])
return { now, entries }
