// A scheduled run's id is `SCHEDULE@POSITION-SERIAL`, with both numbers in base 36. The position is
// an instant, near which the run is recorded in history, so the id is enough to find the record.

export function makeRunId(scheduleId: string, position: number, serial: number): string {
  return `${scheduleId}@${position.toString(36)}-${serial.toString(36)}`;
}

/** Returns `undefined` if the id does not have this form. */
export function parseRunId(runId: string): { scheduleId: string; position: number } | undefined {
  const [, scheduleId, time] = /^(.+)@([0-9a-z]{1,10})-[0-9a-z]+$/s.exec(runId) ?? [];
  return scheduleId && time ? { scheduleId, position: Number.parseInt(time, 36) } : undefined;
}
