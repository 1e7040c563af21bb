-- For each run, finds the messages after the first `seen`, and those of `callIds` that have ended.
-- If there are none and `pass` is given, the worker is about to suspend the run. Whoever then sends
-- a message on one of `topics`, or ends a call, wakes the run. `callIds` and `topics` are JSON lists.
-- Each reply is { messages, how many the run has in all, ended calls }, or false if the lock is lost.
-- @args polls[id, token, seen, callIds, topics, pass?]
-- @include steps
-- @include wake-run
local FIRST_CHECK_MS, bytesLeft = 2000, 524288

local function poll(run)
  local hash, messages, ended = queue .. run.id, {}, {}
  local job, sent = unpack(redis.call('HMGET', hash, 'name', 'duly-messages'))
  if not job or not hasLock(run.id, run.token) then return false end
  sent = tonumber(sent) or 0
  while run.seen + #messages < sent and bytesLeft > 0 do
    local message = redis.call('HGET', hash, 'duly-message:' .. integer(run.seen + #messages))
    messages[#messages + 1], bytesLeft = message, bytesLeft - #message
  end
  for _, callId in ipairs(cjson.decode(run.callIds)) do
    local state = redis.call('HGET', hash, 'duly-call:' .. callId)
    if cjson.decode(state).endedAt then
      ended[#ended + 1] = { callId, state }
    else
      redis.call('ZADD', openCalls, 'NX', integer(now + FIRST_CHECK_MS), callId .. run.id)
    end
  end
  if run.pass and tonumber(run.seen) >= sent and #ended == 0 then
    redis.call('HSET', hash, 'duly-waits', run.topics, 'duly-pass', run.pass) -- safeguard: await-message
  end
  return { messages, sent, ended }
end

local replies = {}
for index, run in ipairs(polls) do replies[index] = poll(run) end
return replies
