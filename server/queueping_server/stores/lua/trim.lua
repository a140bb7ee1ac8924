-- Frees all of the log that the checkpoint covers. Replicas that lag will load the checkpoint.
local empty_record = ARGV[2]

local checkpoint = redis.call('HGET', meta, 'checkpoint')
if not checkpoint then
  return
end
redis.call('XTRIM', log, 'MINID', checkpoint)

-- The record at the checkpoint must stay, and may be a large one: give the next one a small one.
local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
if last and position_of(last) == checkpoint and #last[2][2] > 2 * #empty_record then
  add(empty_record, checkpoint)
end
