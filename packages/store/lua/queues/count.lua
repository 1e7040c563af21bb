-- Returns 1 if the queue is paused, and its counts of waiting, delayed, active, completed and failed
-- jobs. A job that is suspended, or whose delay is over, counts as waiting.
-- @include queue
local allDelayed = redis.call('ZCARD', delayed)
local due = redis.call('ZCOUNT', delayed, '-inf', integer((now + 1) * TIME_STEP - 1))
-- A suspended job whose deadline has passed is in both numbers until a worker fetches.
local held = math.min(redis.call('ZCARD', suspended) + due, allDelayed)
return {
  meta.isPaused and 1 or 0,
  redis.call('LLEN', wait) + redis.call('LLEN', queue .. 'paused') + redis.call('ZCARD', prioritized) + held,
  allDelayed - held,
  redis.call('LLEN', active),
  redis.call('ZCARD', queue .. 'completed'),
  redis.call('ZCARD', queue .. 'failed'),
}
