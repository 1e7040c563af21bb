-- Adds to a user's value and returns the sum, or false if the value is not an integer.
-- ioredis resends a command whose reply was lost, so a receipt prevents adding twice.
-- @args name, amount, token
local receipt, key = base .. 'receipt:' .. token, base .. 'value:' .. name
local earlier = redis.call('GET', receipt)
if earlier then return earlier end
if not string.match(redis.call('GET', key) or '0', '^-?%d+$') then return false end
redis.call('INCRBY', key, amount)
local sum = redis.call('GET', key)
redis.call('SET', receipt, sum, 'PX', 60000)
return sum
