-- Creates, cancels or updates a group, and returns its state. Every change is idempotent.
-- @args id, newSettings?, cancelReason?, latestDueAt, changes[runId, json, step]
local KEEP_MS = 30 * 86400000
local group, members, open = base .. 'group:' .. id, base .. 'group-runs:' .. id, base .. 'group-open:' .. id
if newSettings then redis.call('HSETNX', group, 'settings', newSettings) end
local settings = redis.call('HGET', group, 'settings')
if not settings then return { false, false, 0 } end
if cancelReason then redis.call('HSETNX', group, 'cancelled', cancelReason) end
for _, change in ipairs(changes) do
  if change.step ~= 'add' or redis.call('HEXISTS', members, change.runId) == 0 then
    redis.call('HSET', members, change.runId, change.json)
    redis.call(change.step == 'end' and 'SREM' or 'SADD', open, change.runId)
  end
end
if newSettings or #changes > 0 then
  local ttl = math.max(redis.call('PTTL', group), math.max(latestDueAt - now, 0) + KEEP_MS)
  for _, key in ipairs({ group, members, open }) do redis.call('PEXPIRE', key, string.format('%d', ttl)) end
end
return { settings, redis.call('HGET', group, 'cancelled'), redis.call('SCARD', open) }
