-- Leases up to `limit` due schedules from each wake set. The lease only keeps tickers from
-- duplicating work. Correctness comes from the compare-and-set in commit.lua.
-- @args limit, wakeKeys[]
-- @include format
-- @include lowest-score
if isNewerFormat then return { format, false, {} } end
local LEASE_MS = 2000
local claimed, nextAt = {}, false
for _, wakeKey in ipairs(wakeKeys) do
  local wake = base .. wakeKey
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', wake, '-inf', now, 'LIMIT', 0, limit)) do
    local definition = redis.call('HGET', base .. 'definitions', id)
    local state = redis.call('HGET', base .. 'states', id)
    if definition or state then
      redis.call('ZADD', wake, now + LEASE_MS, id)
      claimed[#claimed + 1] = id
      claimed[#claimed + 1] = definition
      claimed[#claimed + 1] = state
    else
      redis.call('ZREM', wake, id)
    end
  end
  local at = lowestScore(wake)
  if at and (not nextAt or at < nextAt) then nextAt = at end
end
return { format, nextAt, claimed }
