-- Lists the workers that left in the last 30 seconds. With a `watcher` (a worker's id), it also
-- records that this worker is alive, and deletes the entries of workers that left earlier.
-- @args watcher?, intervalMs
-- @include has-lease
local lastSeen, reports = base .. 'workers:last-seen', base .. 'workers:last-reports'
local since, hasTurn = base .. 'workers:watched-since', 0
local function markAlive(id, report)
  redis.call('ZADD', lastSeen, now, id)
  redis.call('HSETNX', reports, id, report)
end

local function isOld(report) return report and string.sub(report, 1, 11) ~= '{"protocol"' end

-- A worker of version 0.1 that empties a limiter's wait queue leaves its entry in `gate-queues`.
local function removeStaleQueueEntries()
  for _, limiter in ipairs(redis.call('HRANDFIELD', base .. 'gate-queues', 200)) do
    if redis.call('EXISTS', base .. 'gate-line:' .. limiter) == 0 then redis.call('HDEL', base .. 'gate-queues', limiter) end
  end
end

if watcher then
  -- This deletes nothing. A full Redis allows a script's writes if the first one is a delete.
  redis.call('HDEL', reports, '')
  local report = redis.call('HGET', base .. 'workers', watcher)
  if report then markAlive(watcher, report) end
  redis.call('SET', since, redis.call('GET', since) or now, 'PX', 3 * intervalMs)
  if redis.call('SET', base .. 'first:watch', '', 'PX', intervalMs - 100, 'NX') then
    hasTurn = 1
    -- Workers of version 0.1 never call this script, so the watcher marks them as alive.
    local all = redis.call('HGETALL', base .. 'workers')
    for at = 1, #all, 2 do
      if isOld(all[at + 1]) and hasLease(all[at]) then markAlive(all[at], all[at + 1]) end
    end
    for _, recent in ipairs(redis.call('HVALS', reports)) do
      if isOld(recent) then
        removeStaleQueueEntries()
        break
      end
    end
  end
end

local departed = {}
local seen = redis.call('ZRANGE', lastSeen, 0, -1, 'WITHSCORES')
for at = 1, #seen, 2 do
  local id, seenAt = seen[at], tonumber(seen[at + 1])
  if hasLease(id) then
    -- A lease can outlast its worker by minutes. The entry must still be there when the lease ends.
    if watcher and seenAt < now - 20000 then redis.call('ZADD', lastSeen, now - 17000, id) end
  elseif seenAt > now - 30000 then
    departed[#departed + 1] = { seenAt, redis.call('HGET', reports, id) }
  elseif watcher then
    redis.call('ZREM', lastSeen, id)
    redis.call('HDEL', reports, id)
  end
end
return { redis.call('GET', since), hasTurn, departed }
