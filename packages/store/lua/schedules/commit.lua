-- Runs the commands if every schedule's state still has the version that was read, and no deadline
-- has passed. Otherwise it writes nothing, and returns the positions (from 0) of those schedules.
-- @args token?, channel, signal?, ids[], versions[], deadlines[position, at], commands[]
-- @include changes
-- @include format
-- @include state-version
if isNewerFormat then return { format, {} } end
local receipt = token and base .. 'receipt:' .. token
if receipt and redis.call('EXISTS', receipt) == 1 then return { format, {} } end

local conflicts = {}
for from = 1, #ids, 4000 do
  local states = redis.call('HMGET', base .. 'states', unpack(ids, from, math.min(from + 3999, #ids)))
  for offset, state in ipairs(states) do
    local index = from + offset - 1
    if versionOf(state) ~= versions[index] then conflicts[#conflicts + 1] = index - 1 end
  end
end
for _, deadline in ipairs(deadlines) do
  if now > tonumber(deadline.at) then conflicts[#conflicts + 1] = tonumber(deadline.position) end
end
if #conflicts > 0 then return { format, conflicts } end -- safeguard: compare-and-set

if receipt then redis.call('SET', receipt, '', 'PX', 60000) end
if not format then redis.call('HSET', base .. 'meta', 'format', supportedFormat) end
for _, command in ipairs(commands) do
  command[2] = base .. command[2]
  redis.call(unpack(command))
end
writeChanges()
if signal then redis.pcall('PUBLISH', channel, signal) end
return { format, conflicts }
