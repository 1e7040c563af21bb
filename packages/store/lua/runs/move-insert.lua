-- Adds the jobs that move-park.lua returned to their new queue, only once for each token.
-- @args jobsJson
-- @include move-step
if not redis.call('SET', receipt, '{}', 'NX') then return end
local isPaused = redis.call('HEXISTS', queue .. 'meta', 'paused') == 1
for _, job in ipairs(cjson.decode(jobsJson)) do
  local id, score, fields, logs, keyTtl = unpack(job)
  if redis.call('EXISTS', queue .. id) == 0 then
    redis.call('HSET', queue .. id, unpack(fields))
    if #logs > 0 then redis.call('RPUSH', queue .. id .. ':logs', unpack(logs)) end
    if keyTtl ~= '' then
      local key = queue .. 'de:' .. redis.call('HGET', queue .. id, 'deid')
      if redis.call('SET', key, id, 'NX') and tonumber(keyTtl) >= 0 then redis.call('PEXPIRE', key, keyTtl) end
    end
    if score ~= '' then
      redis.call('ZADD', queue .. 'delayed', score, id)
      redis.call('ZADD', queue .. 'marker', 'LT', string.format('%d', tonumber(score) / 4096), '1')
      emit('delayed', id)
    else
      local priority = tonumber(redis.call('HGET', queue .. id, 'priority')) or 0
      local position = priority * 4294967296 + redis.call('INCR', queue .. 'pc') % 4294967296
      redis.call('ZADD', queue .. 'prioritized', string.format('%d', position), id)
      if not isPaused then redis.call('ZADD', queue .. 'marker', 0, '0') end
      emit('waiting', id)
    end
  end
end
