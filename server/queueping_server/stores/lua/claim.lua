-- Returns whose turn it is to write the checkpoint at `position`.
local position = tonumber(ARGV[2])

local checkpoint, format = unpack(redis.call('HMGET', meta, 'checkpoint', 'format'))
checkpoint = tonumber(checkpoint) or 0
local holder = redis.call('GET', lease)
if holder and (tonumber(string.match(holder, '^(%d+):')) or 1) < (tonumber(format) or 1) then
  holder = nil -- It can no longer read the log, yet renews its lease each time that it tries.
elseif redis.call('PTTL', lease) > LEASE_MS then
  redis.call('PEXPIRE', lease, LEASE_MS) -- The clock has gone back.
end

if checkpoint > position then
  return 'DONE'
elseif holder and holder ~= replica then
  return checkpoint == position and 'DONE' or 'WAIT'
elseif not holder then
  redis.call('PEXPIRE', lease, 0) -- A script that has written may go on when memory is full.
  redis.call('SET', lease, replica, 'PX', LEASE_MS)
end
return 'MINE'
