-- Applies the retention to a queue in which no job may finish for a long time, and repairs Duly's
-- own keys, of which BullMQ's scripts know nothing. Returns 1 if there is more to do, and the next
-- cursor over the order lists.
-- @args cursor
-- @include trim-jobs
-- @include order
local hasMore = trimJobs('completed')
hasMore = trimJobs('failed') or hasMore
local oldestEvent = now - math.min(retention.completed.age, retention.failed.age)
if oldestEvent > 0 then redis.call('XTRIM', events, 'MINID', integer(oldestEvent)) end

hasMore = deleteEmptyLevels(readyJobs) or hasMore

local scan = redis.call('SSCAN', orderLists, cursor, 'COUNT', '200')
for _, name in ipairs(scan[2]) do hasMore = advanceOrder(name) or hasMore end
if resumeNextInOrder() then
  hasMore = true
  notifyWorkers()
end

-- Once a sample has found a suspended job that is no longer delayed, the next samples follow at once.
local sample, stale = redis.call('ZRANDMEMBER', suspended, '100'), {}
if #sample > 0 then
  for index, score in ipairs(redis.call('ZMSCORE', delayed, unpack(sample))) do
    if not score then stale[#stale + 1] = sample[index] end
  end
  callWithList('ZREM', suspended, stale)
elseif redis.call('EXISTS', prioritized, active) == 0 then
  -- No job has a place in the queue, so the counter of places can start again before it overflows.
  redis.call('DEL', queue .. 'pc')
end
return { (hasMore or #stale > 0) and 1 or 0, scan[1] }
