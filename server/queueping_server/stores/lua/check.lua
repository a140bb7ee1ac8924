-- Tries the commands of the other scripts on one spare key, and returns 'COMMAND: error' for each
-- that fails. The first is a write, so that the rest may run even if memory is full.
local key = KEYS[1]
local DROP = { 'PEXPIRE', key, 0 }
local TRIALS = {
  DROP, { 'TIME' },
  { 'SET', key, 1, 'PX', 1 }, { 'GET', key }, { 'PTTL', key }, DROP,
  { 'HSET', key, 1, 1 }, { 'HGET', key, 1 }, { 'HMGET', key, 1 }, { 'HDEL', key, 1 }, DROP,
  { 'RPUSH', key, 1 }, { 'LINDEX', key, 0 }, { 'LPOP', key }, DROP,
  { 'ZADD', key, 0, 1 }, { 'ZRANGEBYLEX', key, '-', '+' }, { 'ZREVRANGEBYLEX', key, '+', '-' },
  { 'ZREM', key, 1 }, DROP,
  { 'XADD', key, 1, 1, 1 }, { 'XRANGE', key, '-', '+' }, { 'XREVRANGE', key, '+', '-' },
  { 'XTRIM', key, 'MINID', 1 }, DROP,
}

local refusals = {}
for _, trial in ipairs(TRIALS) do
  local reply = redis.pcall(unpack(trial))
  if type(reply) == 'table' and reply.err then
    table.insert(refusals, trial[1] .. ': ' .. reply.err)
    if trial == DROP then -- Whatever came next would stay.
      break
    end
  end
end
return refusals
