import { type Rules, type ScheduleLike, scheduleWarnings, unlessNeverDue } from '@duly/recurrence';

/** Returns the warnings for a schedule that has already been validated. */
export function warningsOf(schedule: ScheduleLike, rules?: Rules): string[] {
  return unlessNeverDue(
    () => scheduleWarnings(schedule, { from: Date.now(), rules }),
    ({ message }) => [
      `Unless it exists already, this schedule will be refused if it is set now. ${message}`,
    ],
  );
}
