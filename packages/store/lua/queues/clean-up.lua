-- Applies the retention to a queue in which no job may finish for a long time, and repairs
-- `suspended`. Returns 1 if there is more to do.
-- @include trim-jobs
local hasMore = trimJobs('completed')
hasMore = trimJobs('failed') or hasMore
local oldestEvent = now - math.min(retention.completed.age, retention.failed.age)
if oldestEvent > 0 then redis.call('XTRIM', events, 'MINID', integer(oldestEvent)) end

-- BullMQ's scripts take jobs out of `delayed` and know nothing of `suspended`. Once a sample has
-- found such a job, the next samples follow at once.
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
return (hasMore or #stale > 0) and 1 or 0
