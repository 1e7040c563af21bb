-- A script that includes this must call `resumeNextInOrder`.
-- @include order

local function forgetOrder(job)
  local unkeyed = unkeyedListOf(job.name)
  if unkeyed then redis.call('ZREM', unkeyed, job.id) end
  if job.order then leaveOrder(job.id, job.order) end
end

-- Takes a job that no worker has out of every list in which it waits. Returns the BullMQ state that
-- it was in, or false if it was not waiting.
local function withdraw(id)
  -- An earlier call may have taken this job out of `delayed`.
  resumeNextInOrder()
  local previous = (redis.call('ZREM', delayed, id) == 1 and 'delayed')
    or (redis.call('ZREM', prioritized, id) == 1 and 'prioritized')
    or (redis.call('LREM', wait, '-1', id) == 1 and 'waiting')
  if not previous then return false end
  local job = readHeader(id)
  redis.call('ZREM', suspended, id)
  if job.reason then redis.call('HDEL', queue .. id, 'duly-reason') end
  if job.tenant then unindexMember(readyJobs, integer(job.priority), job.tenant, id) end
  forgetOrder(job)
  return previous
end
