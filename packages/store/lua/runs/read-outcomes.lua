-- For each run, returns its id claim, its entry in its group, and that group's settings and reason
-- for being cancelled.
-- @args runs[runId, isClaimed?, groupId?]
-- @include group
local replies = {}
for index, run in ipairs(runs) do
  local reply = { run.isClaimed and redis.call('GET', base .. 'run:' .. run.runId), false, false, false }
  if run.groupId then
    local group, members = groupKeys(run.groupId)
    reply[2] = redis.call('HGET', members, run.runId)
    reply[3], reply[4] = unpack(redis.call('HMGET', group, 'settings', 'cancelled'))
  end
  replies[index] = reply
end
return replies
