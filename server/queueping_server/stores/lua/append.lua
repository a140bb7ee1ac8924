-- Returns nothing if the log has lost `after`. Otherwise returns the new record's position, or
-- 'more' if the caller must read on before it may write, then position and data of each it missed.
local after, data, format = ARGV[2], ARGV[3], tonumber(ARGV[4])
local PAGE = 64

local entries = redis.call('XRANGE', log, after, '+', 'COUNT', PAGE)
if #entries == 0 or position_of(entries[1]) ~= after then
  return {}
end
local reply = { '' }
for index = 2, #entries do
  table.insert(reply, position_of(entries[index]))
  table.insert(reply, entries[index][2][2])
end
if #entries == PAGE then
  reply[1] = 'more'
elseif data ~= '' then
  reply[1] = add(data, position_of(entries[#entries]))
  if format > 1 and format > (tonumber(redis.call('HGET', meta, 'format')) or 0) then
    redis.call('HSET', meta, 'format', format)
  end
end

-- The lease stays with one replica while it lives, or each would write the same history.
if redis.call('PTTL', lease) < LEASE_MS / 2 and redis.call('GET', lease) == replica then
  redis.call('PEXPIRE', lease, LEASE_MS)
end
return reply
