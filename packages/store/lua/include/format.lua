-- A script must write nothing if a later version of Duly has raised the stored format.
-- @args supportedFormat
local format = redis.call('HGET', base .. 'meta', 'format')
local isNewerFormat = (tonumber(format) or 0) > tonumber(supportedFormat)
