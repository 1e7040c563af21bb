-- Stores each claim unless its run id already has one. Returns the claim that each id has now.
-- @args claims[runId, json, ttlMs]
local stored = {}
for index, claim in ipairs(claims) do
  local key = base .. 'run:' .. claim.runId
  local earlier = redis.call('GET', key)
  if not earlier then redis.call('SET', key, claim.json, 'PX', claim.ttlMs) end
  stored[index] = earlier or claim.json
end
return stored
