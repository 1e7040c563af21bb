-- Begins a step of a move (see src/runs/moves.ts). The step works on one BullMQ queue's keys.
-- @args token, deadline
if now > tonumber(deadline) then
  return redis.error_reply('A move of runs between queues took too long.')
end
-- @include deduplication
local receipt = queue .. 'duly-move:' .. token
