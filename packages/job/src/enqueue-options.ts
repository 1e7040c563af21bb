import type { Duration, Instant } from '@duly/schedule';
import type { AnyJob, InputOf } from './job.ts';

/** When, where and whether a one-off run is added. By default it is due now, in its job's queue. */
export interface EnqueueOptions {
  /** Start no sooner than this long from now, by Redis's clock. Not together with `at`. */
  delay?: Duration;
  /** Start no sooner than this. A time in the past means now. Text with no offset is UTC. */
  at?: Instant;
  /** A higher one goes first: a whole number within ±1,000,000. Default: the job's, else 0. */
  priority?: number;
  /** Default: the job's queue. Some worker must serve it. */
  queue?: string;
  /**
   * The run's id, which makes the call idempotent: until a day after that run ends, another call
   * with this id adds nothing and returns the same run, whatever its input. Default: a random id.
   */
  id?: string;
  /** A run that has not begun this long after it was due is recorded as missed. Default: never. */
  startWithin?: Duration;
  /**
   * Adds nothing, and returns the earlier run, while a run of this job with this key has not
   * ended, or with `window`, for that long after it was enqueued. Cancelling that run frees the
   * key. Not together with `id`.
   */
  deduplicate?: { key: string; window?: Duration };
  /**
   * Delays the run by `window`, and replaces a run of this job with this key that is still delayed.
   * So a burst of calls makes one run, with the last input. Not together with `id`, `delay` or `at`.
   */
  debounce?: { key: string; window: Duration };
}

/** The arguments after the job. The input may be left out if the job takes none. */
export type InputAnd<J extends AnyJob | string, Options> =
  undefined extends InputOf<J>
    ? [input?: InputOf<J>, options?: Options]
    : [input: InputOf<J>, options?: Options];

/** A job with its input, as an entry of a list or a schedule. */
export type JobAndInput<J extends AnyJob | string> = {
  /** The job, or its name where its code is not at hand. */
  job: J;
} & (undefined extends InputOf<J> ? { input?: InputOf<J> } : { input: InputOf<J> });
