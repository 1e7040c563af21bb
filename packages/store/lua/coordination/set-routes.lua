-- Stores each job's route with `command` (HSET or HSETNX), and remembers its old and new queue.
-- @args command, routes[job, json]
for _, route in ipairs(routes) do
  local old = redis.call('HGET', base .. 'routes', route.job)
  for _, json in ipairs({ route.json, old or route.json }) do
    redis.call('SADD', base .. 'past-queues:' .. route.job, cjson.decode(json).queue)
  end
  redis.call(command, base .. 'routes', route.job, route.json)
end
