-- The defaults are stored under the empty name.
local tenantSettings, pausedTenants = base .. 'tenant-settings', base .. 'paused-tenants'

-- Returns all that is stored for a tenant, as a JSON list: its settings, the defaults, and 1 if it is paused.
local function describeTenant(name)
  local own, defaults = unpack(redis.call('HMGET', tenantSettings, name, ''))
  return '[' .. (own or '{}') .. ',' .. (defaults or '{}') .. ',' .. redis.call('SISMEMBER', pausedTenants, name) .. ']'
end
