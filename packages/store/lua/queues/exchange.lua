-- Releases the jobs that a worker is done with, and then fetches and locks up to `count` others.
-- Each entry of `refunds` is the end of the rate limit's window in which a job was fetched that did
-- not start. src/runs/consumer.ts describes the reply.
-- @args consumer, sequence, count, lockMs, refunds[]
-- @include release-jobs
local MAX_BYTES, MAX_PROMOTED = 524288, 250
local token = consumer .. ':' .. sequence
local rateCounter = queue .. 'limiter'
local jobs, bytes = {}, 0

-- Adds a job to the reply, and returns its fields. FETCHED_FIELDS in run-data.ts lists the same.
local function readJob(id, place)
  local fields = redis.call('HMGET', queue .. id, 'name', 'data', 'opts', 'timestamp', 'priority', 'atm', 'ats', 'stc', 'stacktrace', 'parentKey', 'duly-reason')
  jobs[#jobs + 1] = { id, place, fields }
  bytes = bytes + #(fields[2] or '') + #(fields[9] or '')
  return fields
end

local function lockJob(id, place)
  local fields, hash = readJob(id, place), queue .. id
  fields[7] = fields[7] and integer(fields[7] + 1) or '1'
  redis.call('SET', hash .. ':lock', token, 'PX', lockMs)
  redis.call('HSET', hash, 'processedOn', nowText, 'ats', fields[7])
  if fields[11] then redis.call('HDEL', hash, 'duly-reason') end
  emit('active', id, 'prev', 'waiting')
  return fields
end

-- ioredis sends a call again if its reply was lost. The jobs that it had locked are returned again,
-- because they would otherwise count as stalled without ever having reached the worker.
local function readLockedJobs()
  for _, id in ipairs(redis.call('LRANGE', active, '0', '-1')) do
    if redis.call('GET', queue .. id .. ':lock') == token then readJob(id, '0') end
  end
end

local function promoteDueJobs()
  local ids = redis.call('ZRANGEBYSCORE', delayed, '-inf', integer((now + 1) * TIME_STEP - 1), 'LIMIT', '0', MAX_PROMOTED)
  callWithList('ZREM', delayed, ids)
  local due = {}
  for index, id in ipairs(ids) do
    due[index] = { id = id, priority = tonumber(redis.call('HGET', queue .. id, 'priority')) or 0 }
  end
  endDelays(due)
end

-- BullMQ counts a queue's fetches in fixed windows. That keeps a backlog that is over the queue's
-- rate from being fetched at all, and it is the only rate that workers of version 0.1 obey.
-- Returns how many more jobs the window allows, and when it ends if it has begun.
local function rateWindow()
  if not meta.rateMax then return math.huge end
  local left = redis.call('PTTL', rateCounter)
  if left < 0 then return meta.rateMax end
  if left > meta.ratePeriod then
    left = meta.ratePeriod
    redis.call('PEXPIRE', rateCounter, integer(left))
  end
  local used = tonumber(redis.call('GET', rateCounter))
  for _, windowEnd in ipairs(refunds) do
    if now < tonumber(windowEnd) and used > 0 then used = redis.call('DECR', rateCounter) end
  end
  return meta.rateMax - used, now + left
end

local function fetchJobs(limit)
  local ids, hasStalled = {}, false
  -- A stalled job ends the batch. If it crashes its worker again, it takes few others with it.
  while #ids < limit and bytes < MAX_BYTES and not hasStalled do
    local id = redis.call('RPOP', wait)
    if not id then break end
    ids[#ids + 1] = id
    hasStalled = lockJob(id, '0')[8]
  end
  if #ids < limit and not hasStalled then
    local head, taken = redis.call('ZRANGE', prioritized, '0', integer(limit - #ids - 1), 'WITHSCORES'), 0
    while 2 * taken < #head and bytes < MAX_BYTES do
      taken = taken + 1
      ids[#ids + 1] = head[2 * taken - 1]
      lockJob(head[2 * taken - 1], head[2 * taken])
    end
    if taken > 0 then redis.call('ZREMRANGEBYRANK', prioritized, '0', integer(taken - 1)) end
  end
  callWithList('LPUSH', active, ids)
end

local allowed, windowEnd = rateWindow()
local receipt = queue .. 'duly-consumer:' .. consumer
local wanted = tonumber(count)
local lastSequence = wanted > 0 and tonumber(redis.call('GET', receipt)) or 0
if lastSequence >= tonumber(sequence) then readLockedJobs() end
if wanted > 0 and #jobs == 0 then
  promoteDueJobs()
  fetchJobs(math.min(wanted, freePlaces(), allowed))
  if #jobs > 0 then
    redis.call('SET', receipt, integer(math.max(lastSequence, tonumber(sequence))), 'PX', lockMs)
    if meta.rateMax then
      redis.call('INCRBY', rateCounter, #jobs)
      if not windowEnd then redis.call('PEXPIRE', rateCounter, integer(meta.ratePeriod)) end
      allowed, windowEnd = allowed - #jobs, windowEnd or now + meta.ratePeriod
    end
  end
end

-- A marker would only wake workers that can fetch nothing until the window ends.
if allowed <= 0 then meta.isPaused = true end
local fetchAt = notifyWorkers() and now or (allowed <= 0 and windowEnd) or nextDueAt()
-- Redis and ioredis convert one long string much faster than many short ones.
return { lost, #jobs > 0 and cjson.encode(jobs), fetchAt and math.max(fetchAt - now, 0) or false, windowEnd or false, meta.limitsVersion }
