-- A worker's lease is a key that lasts for its lock duration, plus its outage grace if it has one. The
-- value is then `LOCK GRACE`, in milliseconds, and otherwise empty.

-- Returns whether the lease exists, and the lock duration and the grace of a worker that has a grace.
local function readLease(worker)
  local terms = redis.call('GET', base .. 'lease:' .. worker)
  return terms and true, string.match(terms or '', '(%d+) (%d+)')
end

-- A worker in its grace counts as dead only once heartbeats have reached Redis for one of its lock
-- durations without a break. After an outage of Redis it therefore has that long to reconnect.
local function hasLease(worker)
  local exists, lockMs, graceMs = readLease(worker)
  if not graceMs then return exists end
  if redis.call('PTTL', base .. 'lease:' .. worker) > tonumber(graceMs) then return true end
  local since = redis.call('GET', base .. 'beating-since:' .. lockMs)
  return not since or now - since < tonumber(lockMs) -- safeguard: time-to-reconnect
end
