import { DulyError } from '@duly/errors';
import { type Rules, type ScheduleLike, scheduleWarnings } from '@duly/schedule';

/** For a schedule that has been checked, so that it can be refused only for its anchor. */
export function warningsOf(schedule: ScheduleLike, rules?: Rules): string[] {
  try {
    return scheduleWarnings(schedule, { from: Date.now(), rules });
  } catch (error) {
    if (!(error instanceof DulyError) || error.code !== 'INVALID_WHEN') throw error;
    return [`Unless it exists already, it is refused if set now. ${error.message}`];
  }
}
