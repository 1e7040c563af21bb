-- Stores the tenants that a worker has computed for jobs that it has fetched.
-- @args jobs[id, tenant]
for _, job in ipairs(jobs) do
  if redis.call('EXISTS', base .. job.id) == 1 then redis.call('HSET', base .. job.id, 'duly-tenant', job.tenant) end
end
