import { type Rules, type ScheduleLike, scheduleWarnings, unlessNeverDue } from '@duly/schedule';

/** For a schedule that has been checked. */
export function warningsOf(schedule: ScheduleLike, rules?: Rules): string[] {
  return unlessNeverDue(
    () => scheduleWarnings(schedule, { from: Date.now(), rules }),
    ({ message }) => [`Unless it exists already, it is refused if set now. ${message}`],
  );
}
