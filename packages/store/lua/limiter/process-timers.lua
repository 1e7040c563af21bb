-- Fires the timers that are due, and attends to the woken runs that no worker has fetched in time.
-- @include permits

-- A run that is not fetched gives up its permits from the first one that a run of another queue,
-- or of a higher priority, is waiting for. Any other waiter would be fetched no sooner.
local function revokeWantedPermits(id, reservation)
  for index = 1, reservation.held do
    local constraint = reservation.needs[index]
    local limiter = limiterOf(constraint.gate)
    if limiter.waiting > 0 and not constraint.through then
      local isOtherQueue = queueOfWaiters(limiter) ~= reservation.queue
      if isOtherQueue then setUnserved(reservation.queue, true) end
      if isOtherQueue or lowestScore(limiter.waiters) < tonumber(reservation.rank) then
        dropPermits(id, reservation, index - 1, false)
        save(id, reservation)
        return grantPermitsOf(reservation.needs)
      end
    end
  end
end

local overdue = redis.call('ZRANGEBYSCORE', granted, '-inf', integer(now - GRANT_MS), 'LIMIT', '0', '200')
-- The marker bounds the cost of this check, however many workers there are.
if #overdue > 0 and redis.call('SET', base .. 'first:grants', '', 'PX', integer(GRANT_MS / 4), 'NX') then
  for _, id in ipairs(overdue) do
    local reservation = load(id)
    if reservation then
      revokeWantedPermits(id, reservation)
      -- The first wake-up may have been lost. This also finds out whether the run still exists.
      wake(id)
    else
      isGranted[id] = false
    end
  end
end

local due = redis.call('ZRANGEBYSCORE', timers, '-inf', integer(now), 'LIMIT', '0', '250')
callWithList('ZREM', timers, due)
for _, timer in ipairs(due) do
  local name, holder = unpack(cjson.decode(timer))
  local limiter = limiterOf(name)
  limiter.used = limiter.used - redis.call('SREM', limiter.holders, holder)
  grantPermits(limiter)
end
return commit()
