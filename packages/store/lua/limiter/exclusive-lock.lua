-- Acquires or releases the exclusive lock, and returns the token that holds it afterwards. A token
-- is a worker's id, a space and a unique text. Both actions first release a dead worker's lock.
-- @args action, token
-- @include has-lease
local key = base .. 'barrier'
local holder = redis.call('GET', key)
local isOrphaned = holder and not hasLease(string.match(holder, '^%S*'))
if isOrphaned or (holder == token and action == 'release') then
  redis.call('DEL', key)
  holder = false
end
if holder or action ~= 'acquire' then return holder end
redis.call('SET', key, token)
return token
