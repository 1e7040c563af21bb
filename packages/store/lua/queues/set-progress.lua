-- @args id, progress
-- @include queue
if redis.call('EXISTS', queue .. id) == 0 then return redis.error_reply('The run no longer exists.') end
redis.call('HSET', queue .. id, 'progress', progress)
emit('progress', id, 'data', eventValue(progress, '{}'))
redis.call('XTRIM', events, 'MAXLEN', '~', meta.maxEvents)
