-- Takes one step of changing which jobs keep their order, and returns the next cursor, or '0' at the
-- end. `scopes` is the new value of `meta.orderScopes`, and `dropped` are scopes that it has lost.
-- Jobs that are already in an order list stay there.
-- @args scopes?, dropped[], cursor
-- @include order
if scopes then redis.call('HSET', queue .. 'meta', 'duly-ordered', scopes)
else redis.call('HDEL', queue .. 'meta', 'duly-ordered') end
meta.orderScopes = scopes and cjson.decode(scopes)

for _, scope in ipairs(dropped) do
  local flat = redis.call('ZPOPMIN', queue .. 'duly-unkeyed:' .. scope, '250')
  for at = 1, #flat, 2 do endWaitForOrder(readHeader(flat[at])) end
  if resumeNextInOrder() then notifyWorkers() end
  if #flat > 0 then return 'again' end
end

-- The jobs that are already waiting must be listed before any later job is given its key.
local scan = scopes and redis.call('ZSCAN', prioritized, cursor == 'again' and '0' or cursor, 'COUNT', '500') or { '0', {} }
for at = 1, #scan[2], 2 do
  local id, place = scan[2][at], scan[2][at + 1]
  local name, order = unpack(redis.call('HMGET', queue .. id, 'name', 'duly-order'))
  local unkeyed = name and not order and unkeyedListOf(name)
  if unkeyed then redis.call('ZADD', unkeyed, 'NX', integer(place % COUNTER_RANGE), id) end
end
if scan[1] == '0' then
  if scopes then redis.call('HSET', queue .. 'meta', 'duly-listed', scopes)
  else redis.call('HDEL', queue .. 'meta', 'duly-listed') end
end
return scan[1]
