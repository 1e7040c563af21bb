-- Returns the id of the job that has a deduplication key in this queue, after an optional action:
--
--   take     Gives a free key to the job `id`, unless that job has finished.
--   remove   Deletes the job `id`, if it has the key and is still delayed.
-- @args deduplicationId, action?, id?
-- @include deduplication
local holder = keyHolder(deduplicationId)
-- The key may have passed to a suspended job just now.
notifyWorkers()
if action == 'remove' and holder == id and removeIfDelayed(id) then
  redis.call('DEL', queue .. 'de:' .. deduplicationId)
  return false
end
if action ~= 'take' or holder then return holder end
local name, finishedOn = unpack(redis.call('HMGET', queue .. id, 'name', 'finishedOn'))
if not name or finishedOn then return false end
redis.call('SET', queue .. 'de:' .. deduplicationId, id)
return id
