local GROUP_KEEP_MS = 30 * 86400000

local function groupKeys(id)
  return base .. 'group:' .. id, base .. 'group-runs:' .. id, base .. 'group-open:' .. id
end

-- Keeps a group for 30 days from now, or from `dueAt` if that is later.
local function extendGroup(id, dueAt)
  local keys = { groupKeys(id) }
  local ttl = math.max(redis.call('PTTL', keys[1]), math.max(dueAt - now, 0) + GROUP_KEEP_MS)
  for _, key in ipairs(keys) do redis.call('PEXPIRE', key, string.format('%d', ttl)) end
end
