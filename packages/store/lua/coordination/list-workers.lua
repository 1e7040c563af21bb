-- Returns the latest report of each live worker.
-- @include has-lease
local all, reports = redis.call('HGETALL', base .. 'workers'), {}
for at = 1, #all, 2 do
  if hasLease(all[at]) then reports[#reports + 1] = all[at + 1] end
end
return reports
