import { types } from 'node:util';
import { DulyError, show } from '@duly/errors';
import { EARLIEST, FIRST_YEAR, LAST_YEAR, LATEST } from './civil.ts';
import { endOf, readDate, startOf } from './date-text.ts';
import { zoneNamed } from './zone.ts';
import { checkTimezone } from './zone-name.ts';

/** A `Date`, epoch milliseconds, or ISO 8601 text such as `'2027-01-01T09:00'`. */
export type Instant = Date | number | string;

interface InstantOptions {
  /** The zone of text that has no offset. Default: UTC. */
  timezone?: string;
  /** Whether a date with no time means the last millisecond of its day. Default: the first. */
  endOfDay?: boolean;
}

/**
 * Returns an instant in epoch milliseconds. A wall time that the clock skips means the instant of
 * the jump, and a repeated time means its first occurrence. The error for bad input names `field`.
 */
export function parseInstant(value: unknown, field: string, options: InstantOptions = {}): number {
  const refusal = (reason: string) =>
    new DulyError('INVALID_DATE', `${field} must be a date, but is ${show(value)}. ${reason}`);
  let instant: number;
  if (typeof value === 'string') {
    const date = readDate(value);
    if (typeof date === 'string') throw refusal(date);
    const zone = zoneNamed(checkTimezone(options.timezone ?? 'UTC'));
    instant = options.endOfDay ? endOf(date, zone) : startOf(date, zone);
    // 9999-12-31 is a common way to say "for ever", but west of UTC that day ends after LATEST.
    if (!date.hasTime) instant = Math.min(instant, LATEST);
  } else if (typeof value === 'number') {
    // As milliseconds, these values are in early 1970. As seconds, they are in 2001 to 2286.
    if (value >= 1e9 && value < 1e10) throw refusal('It looks like seconds, so multiply by 1000.');
    instant = Math.floor(value);
  } else if (types.isDate(value)) {
    instant = value.getTime();
  } else {
    throw refusal('Give a Date, epoch milliseconds or text such as "2027-01-31T09:00".');
  }
  if (instant >= EARLIEST && instant <= LATEST) return instant;
  throw refusal(`It must lie in the years ${FIRST_YEAR} to ${LAST_YEAR}.`);
}
