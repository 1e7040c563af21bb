-- Moves jobs to `active` and locks them with `token`, until they fill `count` of a worker's places.
-- A run of a batch job fills only its share of one place.
-- @args count, worker?, batchJobs[name, size]
-- @include take-turns
-- @include order
-- Runs of batch jobs can bring a fetch up to BATCHED_FETCH runs, although they fill fewer places.
local BATCHED_FETCH, MAX_BYTES, MAX_MOVED = 100, 524288, 250
-- The order list resumes a job. This deadline matters only after a rollback to version 0.1.
local ORDER_WAIT_MS = '86400000'
local jobs, bytes, hasMetUnkeyed = {}, 0, false

-- FETCHED_FIELDS in run-data.ts lists the same fields.
local NAME, DATA, PRIORITY, STARTS, STALLS, STACKS, REASON, TENANT, ORDER = 1, 2, 5, 7, 8, 9, 11, 12, 13
local function readFields(id)
  return redis.call('HMGET', queue .. id, 'name', 'data', 'opts', 'timestamp', 'priority', 'atm', 'ats', 'stc', 'stacktrace', 'parentKey', 'duly-reason', 'duly-tenant', 'duly-order', 'duly-bytes', 'duly-pass', 'duly-abandoned')
end

local function lockJob(id, fields)
  local hash = queue .. id
  fields[STARTS] = fields[STARTS] and integer(fields[STARTS] + 1) or '1'
  redis.call('SET', hash .. ':lock', token, 'PX', lockMs)
  if worker then redis.call('HSET', hash, 'processedOn', nowText, 'ats', fields[STARTS], 'pb', worker)
  else redis.call('HSET', hash, 'processedOn', nowText, 'ats', fields[STARTS]) end
  if fields[REASON] then redis.call('HDEL', hash, 'duly-reason') end
  emit('active', id, 'prev', 'waiting')
end

-- ioredis sends a call again if its reply was lost. The jobs that it had locked are returned again,
-- because they would otherwise count as stalled without ever having reached the worker.
local function readLockedJobs()
  for _, id in ipairs(redis.call('LRANGE', active, '0', '-1')) do
    if redis.call('GET', queue .. id .. ':lock') == token then jobs[#jobs + 1] = { id, '0', readFields(id) } end
  end
end

local function promoteDueJobs()
  local ids = redis.call('ZRANGEBYSCORE', delayed, '-inf', integer((now + 1) * TIME_STEP - 1), 'LIMIT', '0', MAX_MOVED)
  callWithList('ZREM', delayed, ids)
  local due = {}
  for index, id in ipairs(ids) do due[index] = readHeader(id) end
  endDelays(due)
end

local function mustWaitForOrder(id, place, fields)
  local order = fields[ORDER]
  if order then return order ~= NO_ORDER and (firstInOrder(order) or id) ~= id end
  local unkeyed = unkeyedListOf(fields[NAME])
  if not unkeyed then return false end
  -- BullMQ's own scripts do not list a job. One from `wait` has no place, and goes last.
  local counter = place == '0' and redis.call('INCR', queue .. 'pc') or place
  redis.call('ZADD', unkeyed, 'NX', integer(counter % COUNTER_RANGE), id)
  hasMetUnkeyed = true
  return true
end

-- `maxJobs` is how many the queue's own limits allow.
local function fetchJobs(places, maxJobs)
  local ids, outOfOrder, unplaced, batchSizes, batched = {}, {}, {}, {}, {}
  for _, job in ipairs(batchJobs) do batchSizes[job.name] = tonumber(job.size) end
  maxJobs = math.min(maxJobs, #batchJobs > 0 and math.max(places, BATCHED_FETCH) or places)

  local function wantsMore()
    return places > 0 and #ids < maxJobs and bytes < MAX_BYTES and #outOfOrder + #unplaced < MAX_MOVED
  end

  local function take(id, place, weight, fields)
    fields = fields or readFields(id)
    bytes = bytes + #(fields[DATA] or '') + #(fields[STACKS] or '')
    if (fields[ORDER] or meta.orderScopes) and mustWaitForOrder(id, place, fields) then -- safeguard: order
      outOfOrder[#outOfOrder + 1] = { id = id, place = place, ms = ORDER_WAIT_MS, reason = ORDER_REASON }
      return wantsMore()
    end
    lockJob(id, fields)
    ids[#ids + 1], jobs[#jobs + 1] = id, { id, place, fields, weight or nil }
    local name = fields[NAME]
    if batchSizes[name] then batched[name] = ((batched[name] or 0) + 1) % batchSizes[name] end
    if (batched[name] or 0) == 0 then places = places - 1 end
    return wantsMore()
  end

  -- BullMQ puts a job in `wait`, ahead of all others, if it has stalled or is retried by hand.
  while wantsMore() do
    local id = redis.call('RPOP', wait)
    if not id then break end
    local fields = readFields(id)
    local takesTurns = (tonumber(fields[PRIORITY]) or 0) > 0 and (fields[TENANT] or hasTenants(readyJobs))
    if takesTurns and not fields[STALLS] then unplaced[#unplaced + 1] = readHeader(id) else take(id, '0', nil, fields) end
    -- A stalled job ends the fetch. If it crashes its worker again, it takes few others with it.
    if fields[STALLS] and not batchSizes[fields[NAME]] then places = 0 end
  end
  if #unplaced > 0 then makeReady(unplaced) end
  if wantsMore() then takeMembers(readyJobs, maxJobs - #ids, take) end
  makeSuspended(outOfOrder)
  callWithList('LPUSH', active, ids)
end
