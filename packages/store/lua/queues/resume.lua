-- Ends the delays of jobs. A suspended job gets its place in the queue back. If `start` is given,
-- it must equal `ATTEMPTS:STALLS`, so that a wake-up cannot cut short the backoff of a later attempt.
-- Returns the positions, from 0, of the jobs that are gone, have finished or have another `start`.
-- @args jobs[id, start?]
-- @include queue
local resumed, obsolete = {}, {}
for index, job in ipairs(jobs) do
  local hash = queue .. job.id
  local name, priority, attempts, stalls, finishedOn = unpack(redis.call('HMGET', hash, 'name', 'priority', 'atm', 'stc', 'finishedOn'))
  if not name or finishedOn or (job.start and job.start ~= (attempts or '0') .. ':' .. (stalls or '0')) then
    obsolete[#obsolete + 1] = index - 1
  elseif redis.call('ZREM', delayed, job.id) == 1 then
    job.priority = tonumber(priority) or 0
    resumed[#resumed + 1] = job
  elseif redis.call('EXISTS', hash .. ':lock') == 1 then
    -- Its worker may be about to suspend it.
    redis.call('HSET', hash, 'duly-resumed', '1')
  end
end
endDelays(resumed)
if #resumed > 0 then notifyWorkers() end
return obsolete
