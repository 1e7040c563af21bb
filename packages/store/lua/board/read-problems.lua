-- For each index of schedules with a problem, returns its count and its first `limit` members.
-- @args limit, lateAfterMs, missedWithinMs
local function list(command, index, from, to, min, max)
  return {
    redis.call('ZCOUNT', base .. index, min, max),
    redis.call(command, base .. index, from, to, 'WITHSCORES', 'LIMIT', 0, limit),
  }
end
local late, recent = now - lateAfterMs, now - missedWithinMs
return {
  list('ZREVRANGEBYSCORE', 'failing', '+inf', '-inf', '-inf', '+inf'),
  list('ZRANGEBYSCORE', 'owing', '-inf', late, '-inf', late),
  list('ZRANGEBYSCORE', 'skipping', '-inf', late, '-inf', late),
  list('ZREVRANGEBYSCORE', 'missed', '+inf', recent, recent, '+inf'),
}
