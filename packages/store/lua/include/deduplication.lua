-- @include finish-jobs

-- Returns the id of the job that has a deduplication key. A key with no window ends with its job.
local function keyHolder(deduplicationId)
  local key = queue .. 'de:' .. deduplicationId
  local holder = redis.call('GET', key)
  return holder and (redis.call('PTTL', key) >= 0 or redis.call('EXISTS', queue .. holder) == 1) and holder
end

-- Frees a job's deduplication key, unless the key has a window of its own.
local function releaseKey(id, deduplicationId)
  local key = queue .. 'de:' .. deduplicationId
  if redis.call('GET', key) == id and redis.call('PTTL', key) == -1 then redis.call('DEL', key) end
end

-- Deletes a debounced job, unless it has come due. Returns whether it did.
local function removeIfDelayed(id)
  if redis.call('ZSCORE', suspended, id) or redis.call('ZREM', delayed, id) == 0 then return false end
  deleteJobs({ id })
  emit('removed', id, 'prev', 'delayed')
  return true
end
