-- Keeps the runs of one key in order. Once such a job is due, it passes two lists:
--
-- 1. It is listed as unkeyed, by its place in the queue. Only a worker can compute its key.
-- 2. Workers give the unkeyed jobs their keys, oldest first (see order-keys.lua). That appends each
--    job to its key's order list, which its field `duly-order` names. It stays there until it ends.
--
-- The job itself waits in the queue like any other. A fetch suspends it unless it is first in its
-- order list, and it is resumed once it is. A job that has no key gets NO_ORDER.
-- @include queue
local ORDER_REASON = 'It waits for the earlier runs with its key to end.'
local NO_ORDER = '-'
local orderLists = queue .. 'duly-orders'
local nextInOrder = {}

local function orderListOf(name) return queue .. 'duly-order:' .. name end

local function firstInOrder(name) return redis.call('ZRANGE', orderListOf(name), '0', '0')[1] end

-- Has `resumeNextInOrder` resume a job, if it is suspended only because it was not first.
local function endWaitForOrder(job)
  if job.reason == ORDER_REASON and redis.call('ZREM', delayed, job.id) == 1 then
    nextInOrder[#nextInOrder + 1] = job
  end
end

-- Lets the first job of an order list go, after dropping any that other scripts have finished or
-- removed. Returns true if there were too many of those for one call.
local function advanceOrder(name)
  for _ = 1, 20 do
    local id = firstInOrder(name)
    if not id then
      redis.call('SREM', orderLists, name)
      return false
    end
    local job = readHeader(id)
    if job.isOpen and job.order == name then return endWaitForOrder(job) end
    redis.call('ZREM', orderListOf(name), id)
    if job.order == name then redis.call('HDEL', queue .. id, 'duly-order') end
  end
  return true
end

local function leaveOrder(id, name)
  redis.call('HDEL', queue .. id, 'duly-order')
  redis.call('ZREM', orderListOf(name), id)
  advanceOrder(name)
end

-- Call this before a script ends or fetches. Returns whether it resumed any job.
local function resumeNextInOrder()
  local jobs = nextInOrder
  nextInOrder = {}
  endDelays(jobs)
  return #jobs > 0
end
