-- An alert destination is forgotten a week after the last process that sends to it has stopped.
local DESTINATION_TTL_MS = 7 * 86400000
