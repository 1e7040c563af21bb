-- @include queue

-- Stores the return value of a job that has left the list for the state `previous`.
local function storeResult(id, attempts, value, previous)
  redis.call('HSET', queue .. id, 'atm', attempts, 'returnvalue', value, 'finishedOn', nowText)
  emit('completed', id, 'returnvalue', eventValue(value, '{}'), 'prev', previous)
end

local function deleteJobs(ids)
  local keys = {}
  for index, id in ipairs(ids) do
    local key = queue .. id
    keys[2 * index - 1], keys[2 * index] = key, key .. ':logs'
  end
  callWithList('DEL', nil, keys)
end
