-- The limiter's data and rules, which all its scripts share. Workers of version 0.1 use the same
-- keys in the same way, so the limits hold while two versions share a Redis.
--
-- A limiter (`gate` in stored names) is a semaphore with a capacity, its holders, and a wait
-- queue in priority order. Each start of a run has a reservation (`pass`), which lists its
-- constraints (`needs`) and counts those `held`. It acquires their permits in order, and keeps
-- them while it waits for the next. Every reservation orders its limiters from narrow to wide, so
-- there is no deadlock, and a run that waits for a narrow limiter holds no permit of a wider one.
--
-- Tenants take turns in a wait queue. A tenant's `place` starts with a letter, so it sorts last.
--
-- A reservation whose run must be resumed is in `granted` until a worker asks to admit the run. So
-- a wake-up that is lost can be repeated.
--
-- Limiters and reservations are cached here. A script ends with `commit`, which writes them back.
-- @include take-turns
local reservations, granted, timers = base .. 'passes', base .. 'granted', base .. 'gate-timers'
local capacities, waitingQueues = base .. 'gate-maxes', base .. 'gate-queues'
-- How long a woken run may keep permits that other runs are waiting for.
local GRANT_MS = 1000
local UNSERVED_MS = '10000'
local SEVERAL_QUEUES = ''
local limiters, loaded, changed, unserved = {}, {}, {}, {}
local isGranted, wakeOrder, grantsLeft = {}, {}, 250

local function limiterOf(name)
  local limiter = limiters[name]
  if limiter then return limiter end
  limiter = { name = name, holders = base .. 'gate:' .. name, waiters = base .. 'gate-line:' .. name }
  limiter.used, limiter.waiting = redis.call('SCARD', limiter.holders), redis.call('ZCARD', limiter.waiters)
  limiter.hadWaiters = limiter.waiting > 0
  limiters[name] = limiter
  return limiter
end

local function waitersOf(limiter)
  limiter.set = limiter.set or {
    key = limiter.waiters,
    index = base .. 'gate-tenants:' .. cjson.encode(limiter.name) .. ':',
    levelOf = function(rank) return rank end,
    scoresOf = function(rank) return rank, rank end,
    hasTenant = function(member) return string.sub(member, 1, 1) == 'T' end,
  }
  return limiter.set
end

local function setCapacity(limiter, capacity)
  limiter.capacity, limiter.hasNewCapacity = capacity, true
end

local function hasCapacity(limiter)
  limiter.capacity = limiter.capacity or tonumber(redis.call('HGET', capacities, limiter.name)) or 1
  return limiter.used < limiter.capacity -- safeguard: capacity
end

-- The queue of all the runs that have waited since the wait queue was last empty.
local function queueOfWaiters(limiter)
  limiter.queue = limiter.queue or redis.call('HGET', waitingQueues, limiter.name) or SEVERAL_QUEUES
  return limiter.queue
end

-- Whether a woken run of this queue was not fetched in time, and none has been fetched since. The
-- queue may be paused, or its workers may be busy or gone.
local function isUnserved(queue)
  if unserved[queue] == nil then unserved[queue] = redis.call('EXISTS', base .. 'unserved:' .. queue) == 1 end
  return unserved[queue]
end

local function setUnserved(queue, value)
  if unserved[queue] == value then return end
  unserved[queue] = value
  if value then redis.call('SET', base .. 'unserved:' .. queue, '', 'PX', UNSERVED_MS)
  else redis.call('DEL', base .. 'unserved:' .. queue) end
end

local function load(id)
  if loaded[id] == nil then
    local json = redis.call('HGET', reservations, id)
    loaded[id] = json and cjson.decode(json)
  end
  return loaded[id]
end

-- `false` deletes the reservation.
local function save(id, reservation)
  loaded[id], changed[id] = reservation, true
end

local function timerOf(name, holder) return cjson.encode({ name, holder }) end

local function wake(id)
  if not isGranted[id] then wakeOrder[#wakeOrder + 1] = id end
  isGranted[id] = true
end

local function holdsPermits(reservation)
  for index = 1, reservation.held do
    if not reservation.needs[index].through then return true end
  end
  return false
end

local function acquireNext(id, reservation, limiter)
  reservation.held = reservation.held + 1
  if reservation.needs[reservation.held].through then return end
  limiter.used = limiter.used + redis.call('SADD', limiter.holders, id)
end

local function joinWaiters(id, reservation, limiter)
  local isSameQueue = limiter.waiting == 0 or queueOfWaiters(limiter) == reservation.queue
  limiter.queue, limiter.hasNewWaiter = isSameQueue and reservation.queue or SEVERAL_QUEUES, true
  local rank, member, tenant = reservation.rank, reservation.place .. id, reservation.tenant
  limiter.waiting = limiter.waiting + redis.call('ZADD', limiter.waiters, rank, member)
  if not tenant then return end
  indexMembers(waitersOf(limiter), { { tenant = tenant, score = rank, member = member } })
  setWeight(waitersOf(limiter), rank, tenant, reservation.weight)
end

-- Returns the reservation whose turn it is, or nothing if this call has no time left to find it.
local function popWaiter(limiter)
  local waiter
  takeMembers(waitersOf(limiter), 1, function(member) waiter = member end)
  return waiter and string.sub(waiter, 25)
end

-- Acquires permits until a limiter is full. Only a worker can skip a run, or know that a limiter with
-- no capacity still applies. Any other caller stops there, and returns 'go' to hand the run to one.
local function advance(id, reservation, byWorker)
  while reservation.held < #reservation.needs do
    local constraint = reservation.needs[reservation.held + 1]
    if (constraint.skip or constraint.max == 0) and not byWorker then return 'go' end
    local limiter = limiterOf(constraint.gate)
    -- An unused limiter has no stored capacity.
    if not limiter.capacity and limiter.used + limiter.waiting == 0 then setCapacity(limiter, constraint.max) end
    if limiter.waiting == 0 and hasCapacity(limiter) then
      acquireNext(id, reservation, limiter)
    elseif constraint.skip then
      return 'skip'
    else
      joinWaiters(id, reservation, limiter)
      return 'wait'
    end
  end
  return 'go'
end

-- Gives a limiter's free permits to its waiters. After too many for one call, a timer continues.
local function grantPermits(limiter)
  while limiter.waiting > 0 and hasCapacity(limiter) do
    local id = grantsLeft > 0 and popWaiter(limiter)
    if not id then return redis.call('ZADD', timers, integer(now), timerOf(limiter.name, '')) end
    grantsLeft, limiter.waiting = grantsLeft - 1, limiter.waiting - 1
    local reservation = load(id)
    if reservation and isUnserved(reservation.queue) and queueOfWaiters(limiter) ~= reservation.queue then
      -- The run could not use the permit. It goes back to its queue, and asks again once fetched.
      wake(id)
    elseif reservation then
      acquireNext(id, reservation, limiter)
      if advance(id, reservation, false) == 'go' then wake(id) end -- safeguard: wake-waiter
      save(id, reservation)
    end
  end
end

local function grantPermitsOf(constraints)
  for _, constraint in ipairs(constraints) do grantPermits(limiterOf(constraint.gate)) end
end

-- Takes a reservation out of its wait queue, and releases all but its first `kept` permits. If the
-- run has started, it keeps its permits of rate limits until their timers fire.
local function dropPermits(id, reservation, kept, hasStarted)
  local awaited = reservation.needs[reservation.held + 1]
  if awaited then
    local limiter = limiterOf(awaited.gate)
    local member = reservation.place .. id
    limiter.waiting = limiter.waiting - redis.call('ZREM', limiter.waiters, member)
    if reservation.tenant then unindexMember(waitersOf(limiter), reservation.rank, reservation.tenant, member) end
  end
  for index = kept + 1, reservation.held do
    local constraint = reservation.needs[index]
    if not (constraint.per and hasStarted) then
      local limiter = limiterOf(constraint.gate)
      limiter.used = limiter.used - redis.call('SREM', limiter.holders, id)
      if constraint.per then redis.call('ZREM', timers, timerOf(constraint.gate, id)) end
    end
  end
  if reservation.worker then redis.call('SREM', base .. 'passes-of:' .. reservation.worker, id) end
  reservation.held, reservation.worker, isGranted[id] = kept, nil, false
end

-- A run that starts again without using an attempt has the same reservation id. The permits that its
-- earlier start has under rate limits therefore get another name, so that both starts count.
local function renameRatePermits(id, reservation)
  for _, constraint in ipairs(reservation.needs) do
    local timer = constraint.per and timerOf(constraint.gate, id)
    local endsAt = timer and redis.call('ZSCORE', timers, timer)
    if endsAt then
      local holders, newId = limiterOf(constraint.gate).holders, id .. ':' .. time[1] .. time[2]
      redis.call('SREM', holders, id)
      redis.call('SADD', holders, newId)
      redis.call('ZREM', timers, timer)
      redis.call('ZADD', timers, endsAt, timerOf(constraint.gate, newId))
    end
  end
end

-- Deletes a reservation, unless a worker other than `worker` has it. `how` is 'unstarted' if the run
-- did not start, and 'restarting' if it will start again in the same attempt.
local function release(id, worker, how)
  local reservation = load(id)
  if not reservation or (worker and (reservation.worker or worker) ~= worker) then return end
  if how == 'restarting' then renameRatePermits(id, reservation) end
  dropPermits(id, reservation, 0, reservation.worker and how ~= 'unstarted')
  save(id, false)
  grantPermitsOf(reservation.needs)
end

local function commitLimiters()
  local newCapacities, unused, newQueues, drained = {}, {}, {}, {}
  for name, limiter in pairs(limiters) do
    if limiter.used + limiter.waiting == 0 then
      unused[#unused + 1] = name
    elseif limiter.hasNewCapacity then
      newCapacities[#newCapacities + 1] = name
      newCapacities[#newCapacities + 1] = integer(limiter.capacity)
    end
    if limiter.waiting == 0 and limiter.hadWaiters then
      drained[#drained + 1] = name
      if hasTenants(waitersOf(limiter)) then deleteEmptyLevels(waitersOf(limiter)) end
    elseif limiter.waiting > 0 and limiter.hasNewWaiter then
      newQueues[#newQueues + 1] = name
      newQueues[#newQueues + 1] = limiter.queue
    end
  end
  callWithList('HDEL', capacities, unused)
  callWithList('HSET', capacities, newCapacities)
  callWithList('HDEL', waitingQueues, drained)
  callWithList('HSET', waitingQueues, newQueues)
end

local function commitReservations()
  local stored, deleted = {}, {}
  for id in pairs(changed) do
    if loaded[id] then
      stored[#stored + 1] = id
      stored[#stored + 1] = cjson.encode(loaded[id])
    else
      deleted[#deleted + 1] = id
    end
  end
  callWithList('HDEL', reservations, deleted)
  callWithList('HSET', reservations, stored)
end

-- Returns the script's reply: its own `result`, the reservations whose runs must be resumed, and
-- when process-timers.lua is next needed. Each woken entry is { id, queue, 1 if it holds permits }.
local function commit(result)
  commitLimiters()
  commitReservations()
  local members, ungranted, woken, nowText = {}, {}, {}, integer(now)
  for id, value in pairs(isGranted) do
    if not value then ungranted[#ungranted + 1] = id end
  end
  for _, id in ipairs(wakeOrder) do
    if isGranted[id] then
      members[#members + 1] = nowText
      members[#members + 1] = id
      woken[#woken + 1] = { id, loaded[id].queue, holdsPermits(loaded[id]) and 1 or 0 }
    end
  end
  callWithList('ZREM', granted, ungranted)
  callWithList('ZADD', granted, members)
  local oldestGrant = lowestScore(granted) or math.huge
  local timerAt = math.min(lowestScore(timers) or math.huge, math.max(oldestGrant, now - GRANT_MS / 2) + GRANT_MS)
  return { result or false, woken, timerAt < math.huge and timerAt }
end
