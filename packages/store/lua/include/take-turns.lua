-- Takes members from a sorted set: by priority, then by turns among tenants, then by score. This is
-- start-time fair queuing. The members with no tenant count as one tenant of weight 1.
-- @include tenant-index

-- Bounds the time that one script spends on tenants and members that are no longer waiting.
local skipsLeft = 500

-- Returns the first tenants in order of their turns, and the time after which others may be due.
local function readTurns(set, level, count)
  local flat = redis.call('ZRANGE', set.index .. 'turns:' .. level, '0', integer(count - 1), 'WITHSCORES')
  local tenants, turns = {}, {}
  for index = 1, #flat / 2 do tenants[index] = flat[2 * index - 1] end
  local weights = #tenants > 0 and redis.call('HMGET', set.index .. 'weights:' .. level, unpack(tenants))
  for index, tenant in ipairs(tenants) do
    turns[index] = { tenant = tenant, time = tonumber(flat[2 * index]), weight = weights[index] }
  end
  return turns, #turns == count and turns[count].time or math.huge
end

local function insertTurn(turns, first, last, turn)
  while last >= first and turns[last].time > turn.time do
    turns[last + 1], last = turns[last], last - 1
  end
  turns[last + 1] = turn
end

-- Serves the turns at one priority. `head` is the start of the set, with scores. Returns whether
-- `take` wants more.
local function serveTurns(set, level, head, count, take)
  local turnsKey, start = set.index .. 'turns:' .. level, set.index .. 'of:' .. level .. ':'
  if not set.hasTenant(head[1], head[2]) then
    redis.call('ZADD', turnsKey, 'NX', timeOfFirstTurn(turnsKey), NO_TENANT)
  end
  local turns, horizon = readTurns(set, level, count)
  local first, last, headAt, unindexed, wantsMore = 1, #turns, 1, 0, true
  local served, finished = {}, {}
  local hasNoTenantLeft = #turns == 0 or (#turns == 1 and turns[1].tenant == NO_TENANT)

  -- Returns nil if the tenant has no member left, and false if it found only members that are gone.
  local function popMember(tenant)
    if tenant == NO_TENANT then
      local member, score = head[headAt], head[headAt + 1]
      if not member or set.hasTenant(member, score) or set.levelOf(score) ~= level then return nil end
      headAt = headAt + 2
      redis.call('ZREM', set.key, member)
      return member, score
    end
    for _ = 1, 50 do
      local member, score = unpack(redis.call('ZPOPMIN', start .. tenant))
      if not member then return nil end
      unindexed = unindexed + 1
      if redis.call('ZREM', set.key, member) == 1 then return member, score end
      skipsLeft = skipsLeft - 1
    end
    return false
  end

  while wantsMore and skipsLeft > 0 and first <= last and turns[first].time <= horizon do
    local turn = turns[first]
    -- The set may have more members with no tenant than `head` shows.
    if turn.tenant == NO_TENANT and headAt > 1 and headAt > #head then break end
    first = first + 1
    local member, score = popMember(turn.tenant)
    if member == nil then
      -- A tenant leaves only when its next turn finds nothing, so it gains nothing by coming back.
      finished[#finished + 1], served[turn.tenant], skipsLeft = turn.tenant, nil, skipsLeft - 1
    else
      turn.time, served[turn.tenant] = turn.time + math.floor(ROUND / (turn.weight or 1)), turn
      insertTurn(turns, first, last, turn)
      last = last + 1
      if member then wantsMore = take(member, score, turn.weight) end
    end
  end

  local times = {}
  for tenant, turn in pairs(served) do
    times[#times + 1] = integer(turn.time)
    times[#times + 1] = tenant
  end
  callWithList('ZADD', turnsKey, times)
  callWithList('ZREM', turnsKey, finished)
  callWithList('HDEL', set.index .. 'weights:' .. level, finished)
  if unindexed > 0 then redis.call('HINCRBY', set.index .. 'levels', level, integer(-unindexed)) end
  if hasNoTenantLeft then
    deleteLevel(set, level)
  else
    deleteLevelIfEmpty(set, level)
  end
  return wantsMore
end

-- Removes members from the set, and calls `take(member, score, weight)` for each until that returns
-- false. `count` is about how many it will want. `take` must not change the set.
local function takeMembers(set, count, take)
  local wantsMore = true
  while wantsMore and skipsLeft > 0 do
    local head = redis.call('ZRANGE', set.key, '0', integer(count - 1), 'WITHSCORES')
    if #head == 0 then return end
    local level = hasTenants(set) and set.levelOf(head[2])
    if level and redis.call('HEXISTS', set.index .. 'levels', level) == 1 then
      wantsMore = serveTurns(set, level, head, count + 1, take)
    else
      local at = 1
      repeat
        wantsMore, at = take(head[at], head[at + 1]), at + 2
      until not wantsMore or at > #head or (level and set.levelOf(head[at + 1]) ~= level)
      redis.call('ZREMRANGEBYRANK', set.key, '0', integer((at - 3) / 2))
      if at > #head and #head < 2 * count then return end
    end
    count = math.max(count, 50)
  end
end
