-- Wraps every script. It provides `base`, the common start of the script's keys, and `now`,
-- Redis's time in milliseconds. src/redis/script.ts explains the `@` directives.
local base = KEYS[1]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function main()
-- @script
end
local reply = main()
if type(reply) == 'table' and reply.err then return reply end
return { now, reply }
