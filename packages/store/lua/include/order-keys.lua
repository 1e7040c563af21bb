-- Stores the keys that a worker has computed for unkeyed jobs, and gives it more. `order` is the name
-- of the job's order list. `orderedJobs` are the jobs whose keys the worker is ready to compute.
-- @args keyed[id, scope, order?], orderedJobs[]
-- @include order
local MAX_UNKEYED, MAX_UNKEYED_BYTES = 200, 262144
-- One worker at a time gets a scope's unkeyed jobs, only to save the others the same work.
local KEYING_MS = '2000'

local function keyingKeyOf(scope) return queue .. 'duly-keying:' .. scope end

local function storeKeys()
  local lists, members, scopes = {}, {}, {}
  for _, job in ipairs(keyed) do
    scopes[job.scope] = true
    local header = redis.call('ZREM', queue .. 'duly-unkeyed:' .. job.scope, job.id) == 1 and readHeader(job.id)
    if header and header.isOpen then
      redis.call('HSET', queue .. job.id, 'duly-order', job.order or NO_ORDER)
      if job.order then
        if not members[job.order] then lists[#lists + 1], members[job.order] = job.order, {} end
        table.insert(members[job.order], job.id)
      else
        endWaitForOrder(header)
      end
    end
  end
  for _, name in ipairs(lists) do
    local scored = {}
    local position = tonumber(redis.call('ZRANGE', orderListOf(name), '-1', '-1', 'WITHSCORES')[2]) or 0
    for index, id in ipairs(members[name]) do scored[2 * index - 1], scored[2 * index] = integer(position + index), id end
    callWithList('ZADD', orderListOf(name), scored)
    advanceOrder(name)
  end
  callWithList('SADD', orderLists, lists)
  for scope in pairs(scopes) do redis.call('DEL', keyingKeyOf(scope)) end
  resumeNextInOrder()
end

-- Returns the oldest unkeyed jobs, each as { id, scope, name, data }. In each scope it stops before
-- the first job whose key this worker cannot compute.
local function readUnkeyed(worker)
  local jobs, bytes, isKnown, scopes = {}, 0, {}, {}
  for _, name in ipairs(meta.orderScopes and orderedJobs or {}) do
    isKnown[name] = true
    if meta.orderScopes[name] then scopes[meta.orderScopes[name]] = true end
  end
  for scope in pairs(scopes) do
    local list, size = queue .. 'duly-unkeyed:' .. scope, #jobs
    local ids = size < MAX_UNKEYED and redis.call('ZRANGE', list, '0', integer(MAX_UNKEYED - size - 1)) or {}
    if #ids > 0 and (redis.call('GET', keyingKeyOf(scope)) or worker) == worker then
      for _, id in ipairs(ids) do
        local name, data, finishedOn = unpack(redis.call('HMGET', queue .. id, 'name', 'data', 'finishedOn'))
        local isGone = not name or finishedOn
        if bytes > MAX_UNKEYED_BYTES or not (isGone or isKnown[name] or meta.orderScopes[name] ~= scope) then break end
        jobs[#jobs + 1], bytes = { id, scope, not isGone and name, not isGone and data }, bytes + #(data or '')
      end
      if #jobs > size then redis.call('SET', keyingKeyOf(scope), worker, 'PX', KEYING_MS) end
    end
  end
  return jobs
end

if #keyed > 0 then storeKeys() end
