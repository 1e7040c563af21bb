-- Lets tenants take turns in a sorted set of waiting members, such as a queue's `prioritized` set or
-- a limiter's wait queue. Every member stays in that set, where BullMQ and version 0.1 expect it.
-- Within a priority, the members that have a tenant sort after the others, and are also indexed:
--
--   levels              A hash of how many members are indexed at each priority.
--   of:LEVEL:TENANT     The tenant's members, with the same scores as in the set.
--   turns:LEVEL         The tenants, scored by the virtual time of their next turn.
--   weights:LEVEL       The weights of those tenants, unless they are 1.
--
-- A set is described by { key, index, levelOf(score), scoresOf(level), hasTenant(member, score) },
-- where `index` is the start of the keys above. The index may list members that have left the set.
-- @include variadic
-- @include lowest-score

-- A turn advances a tenant's virtual time by ROUND divided by its weight.
local ROUND = 65536
local NO_TENANT = ''

-- A tenant joins near the front, but behind it, so that a stream of new tenants stops nobody.
local function timeOfFirstTurn(turns) return integer((lowestScore(turns) or 0) + ROUND / 64) end

local function hasTenants(set)
  if set.hasTenants == nil then set.hasTenants = redis.call('EXISTS', set.index .. 'levels') == 1 end
  return set.hasTenants
end

-- Indexes members that the caller adds to the set. Each entry is { tenant, score, member }.
local function indexMembers(set, entries)
  local levels = {}
  for _, entry in ipairs(entries) do
    local name = set.levelOf(entry.score)
    levels[name] = levels[name] or { tenants = {}, members = {} }
    local level, tenant = levels[name], entry.tenant
    local members = level.members[tenant]
    if members then
      members[#members + 1] = entry.score
      members[#members + 1] = entry.member
    else
      level.tenants[#level.tenants + 1], level.members[tenant] = tenant, { entry.score, entry.member }
    end
  end
  for name, level in pairs(levels) do
    local turns, added, joining = set.index .. 'turns:' .. name, 0, {}
    local time, start = timeOfFirstTurn(turns), set.index .. 'of:' .. name .. ':'
    for index, tenant in ipairs(level.tenants) do
      added = added + redis.call('ZADD', start .. tenant, unpack(level.members[tenant]))
      joining[2 * index - 1], joining[2 * index] = time, tenant
    end
    redis.call('ZADD', turns, 'NX', unpack(joining))
    redis.call('HINCRBY', set.index .. 'levels', name, integer(added))
    set.hasTenants = true
  end
end

-- A weight is kept only for as long as its tenant is taking turns.
local function setWeight(set, level, tenant, weight)
  local weights = set.index .. 'weights:' .. level
  if weight == '1' then
    redis.call('HDEL', weights, tenant)
  elseif redis.call('ZSCORE', set.index .. 'turns:' .. level, tenant) then
    redis.call('HSET', weights, tenant, weight)
  end
end

local function deleteLevel(set, level)
  redis.call('UNLINK', set.index .. 'turns:' .. level, set.index .. 'weights:' .. level)
  redis.call('HDEL', set.index .. 'levels', level)
end

-- Deletes the index of a priority if the set has no more members at that priority. Returns true if
-- the index has too many leftover members for one call.
local function deleteLevelIfEmpty(set, level)
  local low, high = set.scoresOf(level)
  if redis.call('ZRANGEBYSCORE', set.key, low, high, 'LIMIT', '0', '1')[1] then return false end
  local turns = set.index .. 'turns:' .. level
  if redis.call('HGET', set.index .. 'levels', level) ~= '0' then
    local tenants, keys = redis.call('ZRANGE', turns, '0', '999'), {}
    for index, tenant in ipairs(tenants) do keys[index] = set.index .. 'of:' .. level .. ':' .. tenant end
    callWithList('UNLINK', nil, keys)
    callWithList('ZREM', turns, tenants)
    if #tenants == 1000 then return true end
  end
  deleteLevel(set, level)
  return false
end

-- For the members that have left the set through other scripts. Returns whether there is more to do.
local function deleteEmptyLevels(set)
  for _, level in ipairs(redis.call('HRANDFIELD', set.index .. 'levels', '20')) do
    if deleteLevelIfEmpty(set, level) then return true end
  end
  return false
end

-- Takes a member that the caller has removed from the set out of the index too.
local function unindexMember(set, level, tenant, member)
  if redis.call('ZREM', set.index .. 'of:' .. level .. ':' .. tenant, member) == 0 then return end
  redis.call('HINCRBY', set.index .. 'levels', level, '-1')
  deleteLevelIfEmpty(set, level)
end
