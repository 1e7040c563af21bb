-- Stores the outcomes of one-off runs in their id claims and their groups. Returns the settings of
-- each run's group.
-- @args keepMs, outcomes[runId, claim?, groupId?, member?, result?]
-- @include group
local settings, extended = {}, {}
for index, outcome in ipairs(outcomes) do
  local runId, groupId = outcome.runId, outcome.groupId
  if outcome.claim then redis.call('SET', base .. 'run:' .. runId, outcome.claim, 'PX', keepMs) end
  if outcome.result then redis.call('SET', base .. 'result:' .. runId, outcome.result, 'PX', keepMs) end
  settings[index] = false
  if groupId then
    local group, members, open = groupKeys(groupId)
    settings[index] = redis.call('HGET', group, 'settings')
    if settings[index] then
      redis.call('HSET', members, runId, outcome.member)
      redis.call('SREM', open, runId)
      extended[groupId] = true
    end
  end
end
for groupId in pairs(extended) do extendGroup(groupId, now) end
return settings
