import type { AnyJob, JobAndInput } from '@duly/job';
import type { Duration, Instant, When } from '@duly/schedule';
import type { ScheduleStatus } from '@duly/store';
import type { RunRecord } from '../runs/record.ts';

/** A schedule's options, apart from its job and input. */
export interface ScheduleSettings {
  /** 1 to 200 characters of any Unicode. */
  id: string;
  /**
   * Cron, a rate, a calendar phrase, an instant or an RRULE; or a list of these, for their union.
   */
  when: When;
  /** An IANA name. Default: the zone that all its rules name, else the producer's, else UTC. */
  timezone?: string;
  /** For people. Default: none. */
  description?: string;
  /** For listing, pausing, resuming, running and removing schedules together. Default: none. */
  tags?: readonly string[];
  /** No slot is earlier. Rates count from it, and it may itself be a slot. Default: the creation. */
  startAt?: Instant;
  /** No slot is later. A date with no time includes that whole day. */
  endAt?: Instant;
  /** How many slots may start. Default: no limit. */
  limit?: number;
  /** One extra run, when the schedule is created. Default false. */
  immediately?: boolean;
  /** Delays each start by a fixed share of this, and never past the next slot. Default 0. */
  jitter?: Duration;
  /** Dates, ranges of dates and cron rules in which there is no slot. */
  except?: string | readonly string[];
  /** Which of a cron rule's two day fields must match, when both are set. Default `'either'`. */
  days?: 'either' | 'both';
  /** What becomes of fixed times that the clock skips or repeats. Default: `'run'`, `'once'`. */
  dst?: { gap?: 'run' | 'skip'; repeat?: 'once' | 'twice' };
  /**
   * Slots that nobody could start: run the `'latest'` (the default), run `'all'` in order, or
   * `'skip'` even the latest once it is a minute late.
   */
  missed?: 'latest' | 'all' | 'skip';
  /** A slot that is due while an earlier run has not ended. Default `'skip'`, or `'queue'` with `missed: 'all'`. */
  overlap?: 'skip' | 'queue' | 'replace' | 'allow';
  /** A slot that has not begun this long after it was due is recorded as missed. */
  startWithin?: Duration;
  /** Default: the job's. */
  queue?: string;
  /** Default: the job's. */
  priority?: number;
  /** Pauses the schedule once this many runs in a row have failed. Default: never. */
  pauseAfterFailures?: number;
  /** How much history to keep. Default: 1,000 records, and 90 days. */
  keep?: { count?: number; age?: Duration };
  /**
   * When it raises alerts: once `afterFailures` runs in a row have failed (default 1), and when it
   * has had no success for `noSuccessFor` (default: never). `false` turns all its alerts off.
   */
  alert?: false | { afterFailures?: number; noSuccessFor?: Duration };
}

/** What `schedules.set` takes: an id, a job with its input, and when it is due. */
export type ScheduleOptions<J extends AnyJob | string = AnyJob | string> = ScheduleSettings &
  JobAndInput<J>;

/** A list whose entries' inputs are each typed by their own job. */
export type ScheduleList<Jobs extends readonly (AnyJob | string)[]> = {
  readonly [K in keyof Jobs]: ScheduleSettings & { job: Jobs[K] } & Omit<
      JobAndInput<NoInfer<Jobs[K]>>,
      'job'
    >;
};

/**
 * A `finished` schedule has no slot left, though a run may be under way. A `broken` one has a
 * `reason`.
 */
export type ScheduleState = ScheduleStatus;

/** A stored schedule. It can be given back to `set`, which ignores the fields that it only reads. */
export interface Schedule extends Omit<ScheduleSettings, 'when' | 'tags' | 'except'> {
  /** The job's name. */
  job: string;
  /** What each run is given. */
  input?: unknown;
  /** As text, even if a builder made it. */
  when: string | string[];
  /** The zone that is stored with it. */
  timezone: string;
  /** Empty if it has none. */
  tags: string[];
  /** Always a list. */
  except?: string[];
  /** No slot is earlier. */
  startAt?: Date;
  /** No slot is later. */
  endAt?: Date;
  /** The source that owns it, if it came from `sync` or a worker. */
  source?: string;
  /** Edits keep it. Rates count from it, unless there is a `startAt`. */
  createdAt: Date;
  /** Whether it makes runs. */
  state: ScheduleState;
  /** Why it is broken. */
  reason?: string;
  /** Set while it is paused. */
  pause?: { at: Date; until?: Date; note?: string };
  /** A run has begun and not ended. */
  running: boolean;
  /** Missing while it is paused with no end, while a rest waits for its run, and when no slot is left. */
  nextRunAt?: Date;
  /** The last run to have ended. */
  lastRun?: RunRecord;
  /** Missing until a run has succeeded. */
  lastSuccessAt?: Date;
  /** Runs that have begun, whatever made them. */
  runCount: number;
  /** Failed runs in a row. */
  failures: number;
}

/** What `set` gives. */
export interface SetSchedule extends Schedule {
  /** What is valid but rarely meant. These are logged too. Empty if nothing changed. */
  warnings: string[];
}
