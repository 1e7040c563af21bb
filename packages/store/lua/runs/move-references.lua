-- Replaces the text `"queue":NAME` in the id claims and group members of runs that have moved.
-- @args oldText, newText, runs[runId, groupId?]
local function replace(json)
  local first, last = string.find(json or '', oldText, 1, true)
  return first and string.sub(json, 1, first - 1) .. newText .. string.sub(json, last + 1)
end
for _, run in ipairs(runs) do
  local claim = replace(redis.call('GET', base .. 'run:' .. run.runId))
  if claim then redis.call('SET', base .. 'run:' .. run.runId, claim, 'KEEPTTL') end
  local members = run.groupId and base .. 'group-runs:' .. run.groupId
  local member = members and replace(redis.call('HGET', members, run.runId))
  if member then redis.call('HSET', members, run.runId, member) end
end
