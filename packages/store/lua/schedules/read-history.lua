-- Reads a schedule and its history atomically, so that an ending run appears in only one of them.
-- @args id, latest, limit
return {
  redis.call('HGET', base .. 'definitions', id),
  redis.call('HGET', base .. 'states', id),
  redis.call('ZREVRANGEBYSCORE', base .. 'history:' .. id, latest, '-inf', 'LIMIT', 0, limit),
}
