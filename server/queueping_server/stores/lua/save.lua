-- Writes a slice of a checkpoint, and returns 1, unless the lease or the log has been lost.
local seen, completes, now_s, oldest_s = ARGV[2], ARGV[3], ARGV[4], tonumber(ARGV[5])
local most_bytes = tonumber(ARGV[6])
-- Then come pairs of a queue's id and its row, empty if it is deleted, and from this index on
-- pairs of a moment's key and its data.
local first_moment = 8 + 2 * ARGV[7]

local MOMENT_OVERHEAD_BYTES = 120
local EXTRA_DROPS = 500
-- A replica may be this far behind the checkpoint and still catch up without loading it.
local LOG_LAG_US = 10e6

if redis.call('GET', lease) ~= replica or not has(seen) then
  return 0
end
-- A script that has written may go on when memory is full, and this one makes room.
redis.call('PEXPIRE', lease, LEASE_MS)

for index = 8, first_moment - 1, 2 do
  if ARGV[index + 1] == '' then
    redis.call('HDEL', queues, ARGV[index])
  else
    redis.call('HSET', queues, ARGV[index], ARGV[index + 1])
  end
end

-- `history` is sorted by series and time, and `ledger` has the same keys in order of age.
local bytes = tonumber(redis.call('HGET', meta, 'history_bytes')) or 0
for index = first_moment, #ARGV, 2 do
  local key, data = ARGV[index], ARGV[index + 1]
  if redis.call('ZADD', history, 0, key .. data) == 1 then
    local size = 2 * #key + #data + MOMENT_OVERHEAD_BYTES
    redis.call('RPUSH', ledger, now_s .. ' ' .. size .. ' ' .. key)
    bytes = bytes + size
  end
end
for _ = 1, #ARGV - first_moment + EXTRA_DROPS do
  local saved_at_s, size, key = string.match(redis.call('LINDEX', ledger, 0) or '', '^(%d+) (%d+) (.*)')
  if not key or (bytes <= most_bytes and tonumber(saved_at_s) >= oldest_s) then
    break
  end
  redis.call('LPOP', ledger)
  local member = redis.call('ZRANGEBYLEX', history, '[' .. key, '+', 'LIMIT', 0, 1)[1]
  redis.call('ZREM', history, member or '')
  bytes = bytes - size
end
redis.call('HSET', meta, 'history_bytes', digits(bytes))

if completes ~= '0' then
  local previous, now = tonumber(redis.call('HGET', meta, 'checkpoint')) or 0, now_us()
  redis.call('HSET', meta, 'checkpoint', completes)
  -- Once the clock has gone back, positions no longer tell a record's age.
  local limit = digits(math.min(completes, previous > now and previous or now - LOG_LAG_US))
  local first_kept = redis.call('XREVRANGE', log, limit, '-', 'COUNT', 1)[1]
  if first_kept then
    redis.call('XTRIM', log, 'MINID', first_kept[1])
  end
end
return 1
