-- Returns the span's latest buckets of counts, oldest first. `width` is in milliseconds.
-- @args span, width, buckets
local newest, rows = math.floor(now / width), {}
for bucket = newest - buckets + 1, newest do
  rows[#rows + 1] = redis.call('HGETALL', base .. 'tally:' .. span .. ':' .. bucket)
end
return rows
