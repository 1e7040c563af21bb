-- Returns the name of the list or sorted set that has the job, whether the job is suspended, and
-- the given fields of its hash. Returns nothing if the job does not exist.
-- @args id, fields[]
local queue = base
if redis.call('EXISTS', queue .. id) == 0 then return false end
local function found(state)
  local isSuspended = state == 'delayed' and redis.call('ZSCORE', queue .. 'duly-suspended', id)
  return { state, isSuspended and 1 or 0, redis.call('HMGET', queue .. id, unpack(fields)) }
end
for _, state in ipairs({ 'completed', 'failed', 'delayed', 'prioritized', 'waiting-children' }) do
  if redis.call('ZSCORE', queue .. state, id) then return found(state) end
end
for _, state in ipairs({ 'active', 'wait', 'paused' }) do
  if redis.call('LPOS', queue .. state, id) then return found(state) end
end
return false
