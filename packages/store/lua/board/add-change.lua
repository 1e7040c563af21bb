-- Appends to the audit log, and to the schedule's own log, which expires after 90 days.
-- @args change, scheduleId?
redis.call('XADD', base .. 'changes', 'MAXLEN', 10000, '*', 'change', change)
if scheduleId then
  local key = base .. 'changes:' .. scheduleId
  redis.call('XADD', key, 'MAXLEN', 100, '*', 'change', change)
  redis.call('PEXPIRE', key, 90 * 86400000)
end
