-- Removes those of the given fields of `limits` that have expired. See place-hold.lua.
-- @args flags[]
for _, flag in ipairs(flags) do
  local flagged = redis.call('HGET', base .. 'limits', flag)
  if flagged and cjson.decode(flagged).expiresAt < now then redis.call('HDEL', base .. 'limits', flag) end
end
