import { checkTimezone, type Duration, type Instant } from '@duly/recurrence';
import { option, type SchemaOf } from './option-schema.ts';
import * as types from './option-types.ts';

/** When, where and whether a one-off run is added. By default it is due now, in its job's queue. */
export interface EnqueueOptions {
  /** Start no sooner than this long from now, by Redis's clock. Excludes `at`. */
  delay?: Duration;
  /** Start no sooner than this. A time in the past means now. */
  at?: Instant;
  /** The IANA time zone of an `at` that is text with no offset. Default `'UTC'`. */
  timezone?: string;
  /** Higher priorities start first. A whole number within ±1,000,000. Default: the job's, or 0. */
  priority?: number;
  /** The queue for the run, which some worker must serve. Default: the job's. */
  queue?: string;
  /** The run's tenant. Default: what the job's `tenant` option gives, or else the parent run's. */
  tenant?: string;
  /**
   * The run's id, which makes the call idempotent: until a day after that run ends, another call
   * with this id adds nothing and returns the same run, whatever its input. Default: a random id.
   */
  id?: string;
  /** A run that has not started this long after it was due is recorded as missed. Default: never. */
  startWithin?: Duration;
  /**
   * While an earlier run of this job holds `key`, adds nothing and returns that run. A run holds
   * the key until it ends, or for `window` after it was enqueued if that is given. Cancelling the
   * run frees the key. Excludes `id`.
   *
   * With `whenRunning: 'queue'`, a call made after the earlier run has begun keeps one more run, with
   * the newest input, which starts when the earlier run has ended. That excludes `window`.
   */
  deduplicate?: { key: string; window?: Duration; whenRunning?: 'drop' | 'queue' };
  /**
   * Delays the run by `window`, and replaces a run of this job with this key that is still delayed.
   * So a burst of calls makes one run, with the last input. The run is due at most `maxDelay` after
   * the first of those calls. Excludes `id`, `delay` and `at`.
   */
  debounce?: { key: string; window: Duration; maxDelay?: Duration };
}

/** A run's new due time. Give either `at` or `delay`. */
export type RescheduleOptions = Pick<EnqueueOptions, 'delay' | 'at' | 'timezone'>;

const key = { ...types.name, required: true } as const;
const window = types.positiveDuration;

export const ENQUEUE_SCHEMA = {
  id: option(
    types.name,
    "The run's id, which makes the call safe to repeat until a day after the run ends.",
    { flag: '--id <id>' },
  ),
  delay: option(types.duration, 'Start no sooner than this long from now.', { default: 0 }),
  at: option(types.instant, 'Start no sooner than this time.'),
  timezone: option(
    { ...types.text, parse: (zone) => checkTimezone(zone) },
    'The time zone of a time that has no offset. Default: UTC.',
    { flag: '--tz <zone>' },
  ),
  priority: option(types.priority, "A higher priority starts first. Default: the job's."),
  queue: option(types.name, "The queue for the run. Default: the job's."),
  tenant: option(types.name, "The run's tenant. Default: the job's."),
  startWithin: option(
    types.positiveDuration,
    'Record the run as missed if it has not started this long after it was due.',
  ),
  deduplicate: option(
    types.object({
      key,
      window,
      whenRunning: option(
        types.choice('drop', 'queue'),
        'Once the earlier run has begun, drop the call or queue one more run. Default: drop.',
      ),
    }),
    'Add nothing while a run with this key has not ended, or during the window.',
  ),
  debounce: option(
    types.object({
      window: { ...window, required: true },
      key,
      maxDelay: option(window, 'The longest that steady calls can put the run off.'),
    }),
    'Wait for the window, and replace a waiting run with this key.',
  ),
} satisfies SchemaOf<EnqueueOptions>;

export const RESCHEDULE_SCHEMA = {
  delay: option(types.duration, 'Start no sooner than this long from now.'),
  at: ENQUEUE_SCHEMA.at,
  timezone: ENQUEUE_SCHEMA.timezone,
} satisfies SchemaOf<RescheduleOptions>;
