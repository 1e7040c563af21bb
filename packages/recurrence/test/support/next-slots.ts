import { DulyError } from '@duly/errors';
import { nextRuns } from '../../src/queries.ts';

export const FROM = '2026-01-01T00:00:00Z';
export const SEED = 20_261_221;

export const at = (text) => Date.parse(text);

/** Formats an instant in UTC without its trailing zeros, as in `2026-01-01T09:00`. */
export const shortIso = (instant) =>
  new Date(instant).toISOString().replace(/(:00)?\.000Z$|Z$/, '');

/** The next slots of a schedule, or of a bare `when`. */
export function next(schedule, count = 3, from = FROM) {
  const whole = schedule.when === undefined ? { when: schedule } : schedule;
  return nextRuns(whole, { from, count }).map(shortIso);
}

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof DulyError) return error;
    throw error;
  }
  throw new Error('Nothing was thrown.');
}
