-- Sets a BullMQ job's options. A plain HSET would partly recreate a job that was just removed.
-- @args jobId, options
if redis.call('EXISTS', base .. jobId) == 1 then redis.call('HSET', base .. jobId, 'opts', options) end
