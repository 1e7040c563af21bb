// A schedule's run has an id from which its schedule and its place in history can be read.

export function makeRunId(scheduleId: string, filedAt: number, serial: number): string {
  return `${scheduleId}@${filedAt.toString(36)}-${serial.toString(36)}`;
}

export function readRunId(runId: string): { scheduleId: string; filedAt: number } | undefined {
  const [, scheduleId, time] = /^(.+)@([0-9a-z]{1,10})-[0-9a-z]+$/s.exec(runId) ?? [];
  return scheduleId && time ? { scheduleId, filedAt: Number.parseInt(time, 36) } : undefined;
}
