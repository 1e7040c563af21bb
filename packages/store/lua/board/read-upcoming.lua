-- Counts the members of the index `next` below each bound, and evenly samples those below the last.
-- @args sampleSize, bounds[]
local key, counts, sample = base .. 'next', {}, {}
for index, bound in ipairs(bounds) do
  counts[index] = redis.call('ZLEXCOUNT', key, '-', '(' .. bound)
end
local total = counts[#counts]
local size = math.min(total, tonumber(sampleSize))
for index = 1, size do
  local rank = math.floor((index - 0.5) * total / size)
  sample[index] = redis.call('ZRANGE', key, rank, rank)[1]
end
return { counts, sample }
