-- Begins a step of a move (see src/runs/moves.ts). The step works on one BullMQ queue's keys.
-- @args token, deadline
if now > tonumber(deadline) then
  return redis.error_reply('A move of runs between queues took too long.')
end
local queue = base
local receipt = queue .. 'duly-move:' .. token
local function emit(event, id)
  local length = redis.call('HGET', queue .. 'meta', 'opts.maxLenEvents') or 10000
  redis.call('XADD', queue .. 'events', 'MAXLEN', '~', length, '*', 'event', event, 'jobId', id)
end
