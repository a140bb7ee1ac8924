-- Returns the format and the checkpoint's position, setting up an empty partition first.
local first_format, newest_format, empty_record = ARGV[2], tonumber(ARGV[3]), ARGV[4]

local found, checkpoint = unpack(redis.call('HMGET', meta, 'format', 'checkpoint'))
local format = found or first_format
if (tonumber(format) or math.huge) > newest_format then
  return { format, '0' }
end
if not (checkpoint and has(checkpoint)) then
  local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
  checkpoint = add(empty_record, last and position_of(last) or 0)
  redis.call('HSET', meta, 'format', format, 'checkpoint', checkpoint)
end
return { format, checkpoint }
