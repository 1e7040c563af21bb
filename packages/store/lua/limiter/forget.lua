-- Deletes the reservations of runs that are back in their queues and hold no permit.
-- @args ids[]
-- @include permits
for _, id in ipairs(ids) do
  local reservation = redis.call('ZSCORE', granted, id) and load(id)
  if reservation and not holdsPermits(reservation) then release(id) end
end
return commit()
