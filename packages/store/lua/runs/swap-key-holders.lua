-- Sets the holder of each deduplication key, if the key has none or has the holder `expected`.
-- Returns the holder that each key had before. A holder with a `ttlMs` of 0 is deleted.
-- @args swaps[key, holder, ttlMs, expected?]
local previous = {}
for index, swap in ipairs(swaps) do
  local key = base .. 'deduplication:' .. swap.key
  previous[index] = redis.call('GET', key)
  if (previous[index] or swap.expected) == swap.expected then
    if swap.ttlMs == '0' then redis.call('DEL', key) else redis.call('SET', key, swap.holder, 'PX', swap.ttlMs) end
  end
end
return previous
