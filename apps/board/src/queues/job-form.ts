// Reads what a user types in Bull Board's forms: Add job, Duplicate and Edit data.
import { isDeepStrictEqual } from 'node:util';
import { checkKeys, DulyError, show } from '@duly/errors';
import { type EnqueueOptions, restoreDates, toStoredInput } from '@duly/job';
import type { RunData } from '@duly/scheduling';
import { fromBullPriority } from '@duly/store';

const ENVELOPE_KEYS: Record<keyof RunData, true> = {
  input: true,
  dates: true,
  dueAt: true,
  scheduleId: true,
  trigger: true,
  parentId: true,
  call: true,
  groupId: true,
  claimed: true,
  pinned: true,
  startWithin: true,
  inheritsTenant: true,
  cancel: true,
  stalls: true,
  interrupted: true,
  trace: true,
};

/** The lowest priority that a run can have, as BullMQ numbers it. */
const MAX_PRIORITY = 2_000_001;

/** The envelope is the object in which Duly stores a run's input. Any other JSON is an input. */
export function toEnvelope(data: unknown): Partial<RunData> {
  const isEnvelope =
    typeof data === 'object' &&
    data !== null &&
    ('input' in data || typeof (data as RunData).dueAt === 'number') &&
    Object.keys(data).every((key) => Object.hasOwn(ENVELOPE_KEYS, key));
  return isEnvelope ? data : { input: data };
}

/** Returns the changes that an edit makes. Except for `input`, a field that it omits is kept. */
export function readEdit(data: unknown, stored: RunData): Partial<RunData> {
  const { input, dates = stored.dates, ...rest } = toEnvelope(data);
  const changes: Partial<RunData> = toStoredInput(restoreDates(input, dates));
  for (const [key, value] of Object.entries(rest)) {
    if (isDeepStrictEqual(value, stored[key as keyof RunData])) continue;
    if (key !== 'dueAt' && key !== 'startWithin') {
      throw new DulyError(
        'INVALID_OPTION',
        `${key} is set by Duly, and cannot be edited. Reload the page, and change only input.`,
      );
    }
    if (typeof value !== 'number' || !(value > 0) || Number.isNaN(new Date(value).getTime())) {
      throw new DulyError(
        'INVALID_OPTION',
        `${key} must be a positive number of milliseconds, but is ${show(value)}.`,
      );
    }
    changes[key] = value;
  }
  return changes;
}

/**
 * Translates BullMQ's job options. Duplicate fills the form with all the options of the original,
 * such as its id and its deduplication key, and a copy must not take those. A copy is known by its
 * data's `dueAt` or, if the user has replaced the data, by BullMQ's default of `attempts: 0`.
 */
export function readJobOptions(options: object, hasDueAt: boolean): EnqueueOptions {
  const isCopy = hasDueAt || ('attempts' in options && options.attempts === 0);
  if (!isCopy) checkKeys('Add job', options as unknown, ['delay', 'priority', 'jobId']);
  const { delay, priority, jobId } = options as EnqueueOptions & { jobId?: string };
  // To BullMQ, a priority of 0 means that none was given.
  return {
    delay,
    priority: priority ? fromBullPriority(checkPriority(priority)) : undefined,
    id: isCopy ? undefined : jobId,
  };
}

export function checkPriority(given: unknown): number {
  if (Number.isInteger(given) && Number(given) >= 1 && Number(given) <= MAX_PRIORITY)
    return Number(given);
  throw new DulyError(
    'INVALID_OPTION',
    `In Bull Board, priority must be a whole number from 1 to 2,000,001, but is ${show(given)}. Lower numbers start first, and 1,000,001 is the default.`,
  );
}
