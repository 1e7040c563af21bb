import { defineScript } from '../redis/script.ts';

export type GateReply = [verdict: string, granted: string[], timerAt: number | null];

// A gate has a most, a set of holders and a line. A pass is one start's way through its gates: it
// takes them in order and keeps those that it has while it waits for the next. Every start orders
// its gates from narrow to wide, so no two wait for each other, and a full key holds up no other.
export const gateScript = defineScript<GateReply>(
  'gates',
  `
local passes, timers, maxes, granted = base .. 'passes', base .. 'gate-timers', base .. 'gate-maxes', base .. 'granted'
local woken, budget = {}, 500
local function holders(gate) return base .. 'gate:' .. gate end
local function line(gate) return base .. 'gate-line:' .. gate end
local function load(name)
  local text = redis.call('HGET', passes, name)
  return text and cjson.decode(text)
end
local function hasRoom(gate)
  return redis.call('SCARD', holders(gate)) < (tonumber(redis.call('HGET', maxes, gate)) or 1)
end
local function setTimer(gate, holder, at)
  redis.call('ZADD', timers, string.format('%d', at), cjson.encode({ gate, holder }))
end
local function take(name, pass)
  pass.held = pass.held + 1
  local need = pass.needs[pass.held]
  if not need.through then redis.call('SADD', holders(need.gate), name) end
end

-- Goes as far as it can. Only a worker can skip a run, so others stop before a gate that skips.
local function advance(name, pass, byWorker)
  while pass.held < #pass.needs do
    local need = pass.needs[pass.held + 1]
    if need.skip and not byWorker then return 'go' end
    redis.call('HSETNX', maxes, need.gate, need.max)
    if hasRoom(need.gate) and redis.call('EXISTS', line(need.gate)) == 0 then
      take(name, pass)
    elseif need.skip then
      return 'skip'
    else
      redis.call('ZADD', line(need.gate), pass.rank, pass.place .. name)
      return 'wait'
    end
  end
  return 'go'
end

local function serve(gate)
  while hasRoom(gate) do
    if budget == 0 then return setTimer(gate, '', now) end
    local head = redis.call('ZPOPMIN', line(gate))[1]
    if not head then break end
    local name = string.sub(head, 25)
    local pass = load(name)
    if pass then
      budget = budget - 1
      take(name, pass)
      if advance(name, pass, false) == 'go' then
        redis.call('ZADD', granted, now, name)
        woken[#woken + 1] = name
        woken[#woken + 1] = pass.queue
      end
      redis.call('HSET', passes, name, cjson.encode(pass))
    end
  end
  if redis.call('EXISTS', holders(gate), line(gate)) == 0 then redis.call('HDEL', maxes, gate) end
end

-- A rate's share stays taken after a start, until its timer.
local function release(name, pass, unstarted)
  redis.call('HDEL', passes, name)
  redis.call('ZREM', granted, name)
  if pass.worker then redis.call('SREM', base .. 'passes-of:' .. pass.worker, name) end
  for index, need in ipairs(pass.needs) do
    if index > pass.held then
      redis.call('ZREM', line(need.gate), pass.place .. name)
    elseif unstarted or not (need.per and pass.worker) then
      redis.call('SREM', holders(need.gate), name)
      if need.per then redis.call('ZREM', timers, cjson.encode({ need.gate, name })) end
    end
  end
  for _, need in ipairs(pass.needs) do serve(need.gate) end
end

local steps = {}

-- Shares come back when their worker's lease runs out, so a worker with no lease gets none.
local function hasLease(worker) return redis.call('EXISTS', base .. 'lease:' .. worker) == 1 end

function steps.admit(name, worker, text)
  if not hasLease(worker) then return 'lapsed' end
  local asked, pass = cjson.decode(text), load(name)
  for _, need in ipairs(asked.needs) do redis.call('HSET', maxes, need.gate, need.max) end
  if not pass then
    pass = asked
    pass.held = 0
    pass.place = pass.place .. string.format('%09d', redis.call('HINCRBY', base .. 'meta', 'arrivals', 1) % 1e9)
  elseif pass.worker then
    redis.call('SREM', base .. 'passes-of:' .. pass.worker, name)
  end
  redis.call('ZREM', granted, name)
  local verdict = advance(name, pass, true)
  if verdict == 'go' then
    pass.worker = worker
    redis.call('SADD', base .. 'passes-of:' .. worker, name)
    for _, need in ipairs(pass.needs) do
      if need.per then setTimer(need.gate, name, now + need.per) end
    end
  end
  redis.call('HSET', passes, name, cjson.encode(pass))
  if verdict == 'go' then
    for _, need in ipairs(asked.needs) do serve(need.gate) end
    return verdict
  end
  local need = pass.needs[pass.held + 1]
  if need.skip then release(name, pass) else serve(need.gate) end
  return verdict .. ':' .. need.reason
end

function steps.release(name, worker, how)
  local pass = load(name)
  if pass and (worker == '' or not pass.worker or pass.worker == worker) then
    release(name, pass, how == 'unstarted')
  end
end

-- One step, so that a worker that comes back either keeps its shares or hears that it has none.
function steps.dismiss(worker)
  if hasLease(worker) then return end
  local known = redis.call('HDEL', base .. 'workers', worker)
  local key = base .. 'passes-of:' .. worker
  for _, name in ipairs(redis.call('SMEMBERS', key)) do steps.release(name, worker) end
  redis.call('UNLINK', key, base .. 'declares:' .. worker)
  return known == 1 and 'dismissed'
end

function steps.resize(gate, max)
  redis.call('HSET', maxes, gate, max)
  serve(gate)
end

function steps.hold(gate, untilAt)
  redis.call('SADD', holders(gate), 'hold')
  setTimer(gate, 'hold', tonumber(untilAt))
end

function steps.open(gate)
  redis.call('SREM', holders(gate), 'hold')
  redis.call('ZREM', timers, cjson.encode({ gate, 'hold' }))
  serve(gate)
end

-- Fires the timers that are due, and wakes again the runs that were woken and have not come.
function steps.tend()
  for _, name in ipairs(redis.call('ZRANGEBYSCORE', granted, '-inf', now - 2000, 'LIMIT', 0, 100)) do
    local pass = load(name)
    if pass then
      redis.call('ZADD', granted, now, name)
      woken[#woken + 1] = name
      woken[#woken + 1] = pass.queue
    else
      redis.call('ZREM', granted, name)
    end
  end
  for _, timer in ipairs(redis.call('ZRANGEBYSCORE', timers, '-inf', now, 'LIMIT', 0, 500)) do
    local gate, holder = unpack(cjson.decode(timer))
    redis.call('ZREM', timers, timer)
    redis.call('SREM', holders(gate), holder)
    serve(gate)
  end
end

local verdict = steps[ARGV[1]](unpack(ARGV, 2))
return { verdict or '', woken, tonumber(redis.call('ZRANGE', timers, 0, 0, 'WITHSCORES')[2]) or false }
`,
);
