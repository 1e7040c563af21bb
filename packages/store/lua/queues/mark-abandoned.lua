-- Marks a job whose handler goes on although its attempt has ended. Workers hold back the job's next
-- start until `deadline`. Returns 1 if it set the mark.
-- @args id, token, deadline
-- A worker that has lost the job must not replace the mark of the worker that took it over.
if redis.call('GET', base .. id .. ':lock') ~= token or redis.call('EXISTS', base .. id) == 0 then return 0 end
redis.call('HSET', base .. id, 'duly-abandoned', deadline)
return 1
