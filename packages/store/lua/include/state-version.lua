-- The version of a schedule's stored state, as `decodeSnapshot` computes it.
local function versionOf(state)
  return state and (string.match(state, '^{"serial":(%d+)') or '?') or ''
end
