-- Runs one of the `operations` below. Returns its verdict, the reservations to wake (each with its
-- queue), and the time of the next timer.
--
-- A limiter (`gate` in stored names) is a semaphore with a capacity, its holders, and a wait
-- queue in priority order. Each start of a run has a reservation (`pass`), which lists its
-- constraints (`needs`) and counts those `held`. It acquires their permits in order, and keeps
-- them while it waits for the next. Every reservation orders its limiters from narrow to wide, so
-- there is no deadlock, and a run that waits for a narrow limiter holds no permit of a wider one.
-- @args operation, operands[]
-- @include has-lease
-- @include lowest-score
local reservations, granted = base .. 'passes', base .. 'granted'
local timers, capacities = base .. 'gate-timers', base .. 'gate-maxes'
local woken, grantsLeft = {}, 500
local function holders(limiter) return base .. 'gate:' .. limiter end
local function waiters(limiter) return base .. 'gate-line:' .. limiter end
local function load(id)
  local json = redis.call('HGET', reservations, id)
  return json and cjson.decode(json)
end
local function hasCapacity(limiter)
  return redis.call('SCARD', holders(limiter)) < (tonumber(redis.call('HGET', capacities, limiter)) or 1) -- safeguard: capacity
end
local function setTimer(limiter, holder, at)
  redis.call('ZADD', timers, string.format('%d', at), cjson.encode({ limiter, holder }))
end
local function acquireNext(id, reservation)
  reservation.held = reservation.held + 1
  local constraint = reservation.needs[reservation.held]
  if not constraint.through then redis.call('SADD', holders(constraint.gate), id) end
end
local function wake(id, reservation)
  redis.call('ZADD', granted, now, id)
  woken[#woken + 1] = { id, reservation.queue }
end

-- Acquires permits until a limiter is full. Only a worker can skip a run, so any other caller stops
-- before a constraint that skips, and returns 'go' to hand the run to a worker.
local function advance(id, reservation, byWorker)
  while reservation.held < #reservation.needs do
    local constraint = reservation.needs[reservation.held + 1]
    if constraint.skip and not byWorker then return 'go' end
    redis.call('HSETNX', capacities, constraint.gate, constraint.max)
    if hasCapacity(constraint.gate) and redis.call('EXISTS', waiters(constraint.gate)) == 0 then
      acquireNext(id, reservation)
    elseif constraint.skip then
      return 'skip'
    else
      redis.call('ZADD', waiters(constraint.gate), reservation.rank, reservation.place .. id)
      return 'wait'
    end
  end
  return 'go'
end

-- Gives a limiter's free permits to its waiters. After too many for one call, a timer continues.
local function grantPermits(limiter)
  while hasCapacity(limiter) do
    if grantsLeft == 0 then return setTimer(limiter, '', now) end
    local first = redis.call('ZPOPMIN', waiters(limiter))[1]
    if not first then break end
    local id = string.sub(first, 25)
    local reservation = load(id)
    if reservation then
      grantsLeft = grantsLeft - 1
      acquireNext(id, reservation)
      if advance(id, reservation, false) == 'go' then wake(id, reservation) end
      redis.call('HSET', reservations, id, cjson.encode(reservation))
    end
  end
  if redis.call('EXISTS', holders(limiter), waiters(limiter)) == 0 then redis.call('HDEL', capacities, limiter) end
end

-- If the run has started, it keeps its permits of rate limits until their timers fire.
local function release(id, reservation, unstarted)
  redis.call('HDEL', reservations, id)
  redis.call('ZREM', granted, id)
  if reservation.worker then redis.call('SREM', base .. 'passes-of:' .. reservation.worker, id) end
  for index, constraint in ipairs(reservation.needs) do
    if index > reservation.held then
      redis.call('ZREM', waiters(constraint.gate), reservation.place .. id)
    elseif unstarted or not (constraint.per and reservation.worker) then
      redis.call('SREM', holders(constraint.gate), id)
      if constraint.per then redis.call('ZREM', timers, cjson.encode({ constraint.gate, id })) end
    end
  end
  for _, constraint in ipairs(reservation.needs) do grantPermits(constraint.gate) end
end

local operations = {}

function operations.admit(id, worker, json)
  -- A dead worker's permits are released when its lease expires, so permits require a lease.
  if not hasLease(worker) then return 'lapsed' end
  local request, reservation = cjson.decode(json), load(id)
  for _, constraint in ipairs(request.needs) do redis.call('HSET', capacities, constraint.gate, constraint.max) end
  if not reservation then
    reservation = request
    reservation.held = 0
    reservation.place = request.place .. string.format('%09d', redis.call('HINCRBY', base .. 'meta', 'arrivals', 1) % 1e9)
  elseif reservation.worker then
    redis.call('SREM', base .. 'passes-of:' .. reservation.worker, id)
  end
  redis.call('ZREM', granted, id)
  local verdict = advance(id, reservation, true)
  if verdict == 'go' then
    reservation.worker = worker
    redis.call('SADD', base .. 'passes-of:' .. worker, id)
    for _, constraint in ipairs(reservation.needs) do
      if constraint.per then setTimer(constraint.gate, id, now + constraint.per) end
    end
  end
  redis.call('HSET', reservations, id, cjson.encode(reservation))
  if verdict == 'go' then
    for _, constraint in ipairs(request.needs) do grantPermits(constraint.gate) end
    return verdict
  end
  local blocking = reservation.needs[reservation.held + 1]
  if blocking.skip then release(id, reservation) else grantPermits(blocking.gate) end
  return verdict .. ':' .. blocking.reason
end

function operations.release(id, worker, how)
  local reservation = load(id)
  if reservation and (worker == '' or not reservation.worker or reservation.worker == worker) then
    release(id, reservation, how == 'unstarted')
  end
end

-- This is atomic, so a worker that returns either keeps its permits or learns that it was removed.
function operations.removeWorker(worker)
  if hasLease(worker) then return end
  local removed = redis.call('HDEL', base .. 'workers', worker)
  local key = base .. 'passes-of:' .. worker
  for _, id in ipairs(redis.call('SMEMBERS', key)) do operations.release(id, worker) end
  redis.call('UNLINK', key, base .. 'declares:' .. worker)
  return removed == 1 and 'removed'
end

function operations.resize(limiter, capacity)
  redis.call('HSET', capacities, limiter, capacity)
  grantPermits(limiter)
end

function operations.hold(limiter, untilAt)
  redis.call('SADD', holders(limiter), 'hold')
  setTimer(limiter, 'hold', tonumber(untilAt))
end

function operations.open(limiter)
  redis.call('SREM', holders(limiter), 'hold')
  redis.call('ZREM', timers, cjson.encode({ limiter, 'hold' }))
  grantPermits(limiter)
end

-- Wakes again the runs that are still not fetched 2 s after their grant, and fires due timers.
function operations.processTimers()
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', granted, '-inf', now - 2000, 'LIMIT', 0, 100)) do
    local reservation = load(id)
    if reservation then wake(id, reservation) else redis.call('ZREM', granted, id) end
  end
  for _, timer in ipairs(redis.call('ZRANGEBYSCORE', timers, '-inf', now, 'LIMIT', 0, 500)) do
    local limiter, holder = unpack(cjson.decode(timer))
    redis.call('ZREM', timers, timer)
    redis.call('SREM', holders(limiter), holder)
    grantPermits(limiter)
  end
end

local verdict = operations[operation](unpack(operands))
return { verdict or '', woken, lowestScore(timers) or false }
