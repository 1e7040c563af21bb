-- Deletes the locks of a dead worker, so that the next check for stalled jobs finds its jobs.
-- It may have come back since `deadAt`, so the jobs that it has fetched after that keep their locks.
-- @args worker, deadAt?
local queue = base
for _, id in ipairs(redis.call('LRANGE', queue .. 'active', 0, -1)) do
  local holder, fetchedAt = unpack(redis.call('HMGET', queue .. id, 'pb', 'processedOn'))
  if holder == worker and tonumber(fetchedAt or 0) <= tonumber(deadAt or math.huge) then redis.call('DEL', queue .. id .. ':lock') end
end
