-- Returns the stored format version, and stores ours if there is none.
-- @include format
-- `pcall` ignores a failed write, because a full Redis or a replica can still serve reads.
if not format then redis.pcall('HSET', base .. 'meta', 'format', supportedFormat) end
return format
