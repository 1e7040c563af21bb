-- The parts of BullMQ's key layout that all scripts on one queue share. A job is a hash, and its id
-- is in one list or sorted set for its state. test/bullmq-layout.test.ts compares these scripts with
-- BullMQ's own.
-- @include variadic
local queue = base
local events, marker = queue .. 'events', queue .. 'marker'
local active, wait = queue .. 'active', queue .. 'wait'
local prioritized, delayed = queue .. 'prioritized', queue .. 'delayed'
-- Duly's own key. It maps the delayed jobs that are suspended to their scores in `prioritized`.
local suspended = queue .. 'duly-suspended'
local nowText = integer(now)

local metaFields = redis.call('HMGET', queue .. 'meta', 'paused', 'concurrency', 'max', 'duration', 'opts.maxLenEvents', 'duly-limits')
local meta = {
  isPaused = metaFields[1] and true,
  concurrency = tonumber(metaFields[2]),
  rateMax = tonumber(metaFields[3]),
  ratePeriod = tonumber(metaFields[4]),
  maxEvents = metaFields[5] or '10000',
  limitsVersion = metaFields[6],
}

-- A score in `prioritized` is the priority times 2^32, plus a counter. A score in `delayed` is the
-- due time times 2^12, plus a counter.
local PRIORITY_STEP, TIME_STEP = 4294967296, 4096
local MAX_EVENT_VALUE_BYTES = 256
local hasEmitted, hasDelayed = false, false

local function emit(event, id, ...)
  hasEmitted = true
  redis.call('XADD', events, '*', 'event', event, 'jobId', id, ...)
end

-- The stream is trimmed by length and not by size, so a large value is left out of its event.
local function eventValue(value, standIn)
  return #value <= MAX_EVENT_VALUE_BYTES and value or standIn
end

-- Makes jobs available to workers. Each is { id, priority, place }. A job with a `place` gets that
-- score back, or goes to the front of its priority if the score is for another priority.
local function makeReady(jobs)
  local newcomers, members = 0, {}
  for _, job in ipairs(jobs) do
    if job.priority > 0 and not job.place then newcomers = newcomers + 1 end
  end
  local counter = newcomers > 0 and redis.call('INCRBY', queue .. 'pc', newcomers) - newcomers
  for _, job in ipairs(jobs) do
    local front = job.priority * PRIORITY_STEP
    if job.priority == 0 then
      redis.call(job.place and 'RPUSH' or 'LPUSH', wait, job.id)
    else
      local score = tonumber(job.place)
      if not score then
        counter = counter + 1
        score = front + counter % PRIORITY_STEP
      elseif score < front or score >= front + PRIORITY_STEP then
        score = front
      end
      local size = #members
      members[size + 1], members[size + 2] = integer(score), job.id
    end
  end
  callWithList('ZADD', prioritized, members)
end

local lastScores = {}
-- Jobs that are due in the same millisecond keep the order in which they were delayed.
local function makeDelayed(id, dueAt)
  local first, last = dueAt * TIME_STEP, (dueAt + 1) * TIME_STEP - 1
  local previous = lastScores[dueAt]
    or tonumber(redis.call('ZREVRANGEBYSCORE', delayed, last, first, 'WITHSCORES', 'LIMIT', '0', '1')[2])
  local score = previous and math.min(previous + 1, last) or first
  lastScores[dueAt], hasDelayed = score, true
  redis.call('ZADD', delayed, score < 2 ^ 62 and integer(score) or score, id)
  emit('delayed', id, 'delay', integer(dueAt))
end

-- Takes jobs that have been removed from `delayed` out of `suspended` too, and makes them ready.
local function endDelays(jobs)
  if #jobs == 0 then return end
  local ids = {}
  for index, job in ipairs(jobs) do ids[index] = job.id end
  local places = redis.call('ZMSCORE', suspended, unpack(ids))
  redis.call('ZREM', suspended, unpack(ids))
  for index, job in ipairs(jobs) do
    job.place = places[index]
    redis.call('HSET', queue .. job.id, 'delay', '0')
    emit('waiting', job.id, 'prev', 'delayed')
  end
  makeReady(jobs)
end

local function nextDueAt()
  local score = tonumber(redis.call('ZRANGE', delayed, '0', '0', 'WITHSCORES')[2])
  return score and math.floor(score / TIME_STEP)
end

-- How many more jobs may become active under the queue's pause and its concurrency.
local function freePlaces()
  if meta.isPaused then return 0 end
  return meta.concurrency and math.max(meta.concurrency - redis.call('LLEN', active), 0) or math.huge
end

-- Ends a script. Each marker wakes one blocked worker. Returns whether a job can be fetched now.
local function notifyWorkers()
  if hasEmitted then redis.call('XTRIM', events, 'MAXLEN', '~', meta.maxEvents) end
  local dueAt = hasDelayed and nextDueAt()
  if dueAt then redis.call('ZADD', marker, integer(dueAt), '1') end
  local hasReady = redis.call('EXISTS', wait, prioritized) > 0 and freePlaces() > 0
  if hasReady then redis.call('ZADD', marker, '0', '0') end
  return hasReady
end
