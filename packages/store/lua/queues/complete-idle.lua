-- Completes jobs that no worker has, each with the return value `value`. Other jobs are left alone.
-- @args jobs[id, value]
-- @include deduplication
for _, job in ipairs(jobs) do
  local id = job.id
  local previous = (redis.call('ZREM', delayed, id) == 1 and 'delayed')
    or (redis.call('ZREM', prioritized, id) == 1 and 'prioritized')
    or (redis.call('LREM', wait, '-1', id) == 1 and 'waiting')
  if previous then
    local attempts, key = unpack(redis.call('HMGET', queue .. id, 'atm', 'deid'))
    if key then releaseKey(id, key) end
    redis.call('ZREM', suspended, id)
    storeResult(id, integer((attempts or 0) + 1), job.value, previous)
    redis.call('ZADD', queue .. 'completed', nowText, id)
  end
end
notifyWorkers()
