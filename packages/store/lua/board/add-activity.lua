-- @args increments[bucket, field, count, ttlMs]
for _, increment in ipairs(increments) do
  local key = base .. 'tally:' .. increment.bucket
  redis.call('HINCRBY', key, increment.field, increment.count)
  redis.call('PEXPIRE', key, increment.ttlMs)
end
