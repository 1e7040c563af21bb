-- Holds the runs that must pass the limiter `name` for `ms`, unless a longer hold is in place.
--
-- Runs pass such limiters only while `limits` has the field `flag`. It outlasts the hold, so that a
-- series of holds changes it only once. The result is 1 if workers must learn of a change to it.
-- @args name, ms, message, flag
-- @include permits
local FLAG_OUTLASTS_MS = 30000
local holds, untilAt = base .. 'holds', now + ms
redis.call('ZREMRANGEBYSCORE', holds, '-inf', integer(now))
if redis.call('ZADD', holds, 'GT', 'CH', integer(untilAt), name) == 1 then
  local limiter = limiterOf(name)
  limiter.used = limiter.used + redis.call('SADD', limiter.holders, 'hold')
  redis.call('ZADD', timers, integer(untilAt), timerOf(name, 'hold'))
  redis.call('SET', base .. 'hold-message:' .. name, message, 'PX', ms)
  if redis.call('PTTL', holds) < tonumber(ms) then redis.call('PEXPIRE', holds, ms) end
end
local flagged = redis.call('HGET', base .. 'limits', flag)
if flagged and cjson.decode(flagged).expiresAt >= untilAt then return commit(0) end
redis.call('HSET', base .. 'limits', flag, '{"expiresAt":' .. integer(untilAt + FLAG_OUTLASTS_MS) .. '}')
return commit(1)
