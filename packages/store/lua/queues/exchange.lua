-- Releases the jobs that a worker is done with, and then fetches and locks others.
-- Each entry of `refunds` is the end of the rate limit's window in which a job was fetched that did
-- not start. src/runs/exchange.ts describes the reply.
-- @args consumer, sequence, lockMs, refunds[], weights[priority, tenant, weight]
-- @include release-jobs
-- @include order-keys
local token = consumer .. ':' .. sequence
-- @include fetch-jobs
local rateCounter = queue .. 'limiter'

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

for _, entry in ipairs(weights) do setWeight(readyJobs, entry.priority, entry.tenant, entry.weight) end
local allowed, windowEnd = rateWindow()
local receipt = queue .. 'duly-consumer:' .. consumer
local wanted = tonumber(count)
local lastSequence = wanted > 0 and tonumber(redis.call('GET', receipt)) or 0
if lastSequence >= tonumber(sequence) then readLockedJobs() end -- safeguard: repeat-fetch
if wanted > 0 and #jobs == 0 then
  promoteDueJobs()
  fetchJobs(wanted, math.min(freePlaces(), allowed))
  if #jobs > 0 then
    redis.call('SET', receipt, integer(math.max(lastSequence, tonumber(sequence))), 'PX', lockMs)
    if meta.rateMax then
      redis.call('INCRBY', rateCounter, #jobs)
      if not windowEnd then redis.call('PEXPIRE', rateCounter, integer(meta.ratePeriod)) end
      allowed, windowEnd = allowed - #jobs, windowEnd or now + meta.ratePeriod
    end
  end
end

local unkeyed = readUnkeyed(consumer)
-- Another call or another worker must compute the keys of the jobs that this call has suspended.
local needsKeys = hasMetUnkeyed and #unkeyed == 0
if needsKeys then redis.call('ZADD', marker, '0', '0') end

-- A marker would only wake workers that can fetch nothing until the window ends.
if allowed <= 0 then meta.isPaused = true end
local fetchAt = (notifyWorkers() or needsKeys) and now or (allowed <= 0 and windowEnd) or nextDueAt()
-- Redis and ioredis convert one long string much faster than many short ones.
return { lost, #jobs > 0 and cjson.encode(jobs), fetchAt and math.max(fetchAt - now, 0) or false, windowEnd or false, meta.limitsVersion, #unkeyed > 0 and cjson.encode(unkeyed) }
