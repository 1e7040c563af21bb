-- Unregisters a worker that has no lease, and releases its permits. The result is 1 if the worker
-- was registered. This is atomic, so a worker that returns either keeps its permits or learns that
-- it was removed.
-- @args worker
-- @include has-lease
-- @include permits
if hasLease(worker) then return commit(0) end
local removed = redis.call('HDEL', base .. 'workers', worker)
local key = base .. 'passes-of:' .. worker
for _, id in ipairs(redis.call('SMEMBERS', key)) do release(id, worker) end
-- The lease of a worker with an outage grace still exists, and would count again after the next break
-- in heartbeats. The worker could then take permits, which nobody would release if it died unregistered.
redis.call('UNLINK', key, base .. 'declares:' .. worker, base .. 'lease:' .. worker)
return commit(removed)
