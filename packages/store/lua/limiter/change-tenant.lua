-- Replaces a tenant's settings, or pauses or resumes it, and returns all that is now stored for it.
-- Workers cache settings for as long as the field `tenants` of `limits` keeps its `version`.
-- @args name, settings?, isPaused?, version
-- @include tenant-settings
if settings == '{}' then redis.call('HDEL', tenantSettings, name)
elseif settings then redis.call('HSET', tenantSettings, name, settings) end
if isPaused then redis.call(isPaused == '1' and 'SADD' or 'SREM', pausedTenants, name) end

local isListed = redis.call('HEXISTS', tenantSettings, name) + redis.call('SISMEMBER', pausedTenants, name) > 0
if isListed and name ~= '' then redis.call('ZADD', base .. 'tenants', '0', name)
else redis.call('ZREM', base .. 'tenants', name) end
if redis.call('EXISTS', tenantSettings, pausedTenants) > 0 then redis.call('HSET', base .. 'limits', 'tenants', version)
else redis.call('HDEL', base .. 'limits', 'tenants') end
return describeTenant(name)
