-- Takes the only permit of a limiter until the time `untilAt`. With no time, releases that permit.
-- @args name, untilAt?
-- @include permits
local limiter = limiterOf(name)
if untilAt then
  limiter.used = limiter.used + redis.call('SADD', limiter.holders, 'hold')
  redis.call('ZADD', timers, untilAt, timerOf(name, 'hold'))
else
  limiter.used = limiter.used - redis.call('SREM', limiter.holders, 'hold')
  redis.call('ZREM', timers, timerOf(name, 'hold'))
  redis.call('ZREM', base .. 'holds', name)
  redis.call('DEL', base .. 'hold-message:' .. name)
  grantPermits(limiter)
end
return commit()
