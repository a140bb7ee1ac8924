-- Comes before each script. The keys of one partition share a hash slot.
local meta, log, queues, history, ledger, lease = unpack(KEYS)
local replica = ARGV[1] -- 'FORMAT:NAME', with the newest format that it reads; just NAME for format 1

local LEASE_MS = 5000

-- A position is a stream id, in microseconds, so that a server which took over after a failover
-- does not give a lost record's position to another. tostring would keep only 14 digits.
local function digits(number)
  return string.format('%.0f', number)
end

local function now_us()
  local now = redis.call('TIME')
  return now[1] * 1e6 + now[2]
end

local function position_of(entry)
  return string.match(entry[1], '%d+')
end

local function has(position)
  return #redis.call('XRANGE', log, position, position) == 1
end

local function add(data, last)
  local now = now_us()
  -- While the clock is behind the log, its last digits still tell one server's records from another's.
  local position = digits(now > tonumber(last) and now or last + 1 + now % 256)
  redis.call('XADD', log, position .. '-0', 'data', data)
  return position
end

