-- Completes jobs that no worker has, each with the return value `value`. Other jobs are left alone.
-- @args jobs[id, value]
-- @include deduplication
-- @include withdraw
for _, job in ipairs(jobs) do
  local id = job.id
  local previous = withdraw(id)
  if previous then
    local attempts, key = unpack(redis.call('HMGET', queue .. id, 'atm', 'deid'))
    if key then releaseKey(id, key) end
    storeResult(id, integer((attempts or 0) + 1), job.value, previous)
    redis.call('ZADD', queue .. 'completed', nowText, id)
  end
end
resumeNextInOrder()
notifyWorkers()
