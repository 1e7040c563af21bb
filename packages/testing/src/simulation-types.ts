import type {
  AnyJob,
  EnqueueOptions,
  InputAnd,
  JobDefaults,
  Middleware,
  NextRunTime,
  RunFacts,
  Values,
} from '@duly/job';
import type {
  BackfillRange,
  DulyEvent,
  PauseOptions,
  RunRecord,
  Schedule,
  ScheduleOptions,
} from '@duly/producer';
import type { Duration, Instant, Rules } from '@duly/schedule';

/** Those without a comment mean what they mean to `startWorker`. */
export interface SimulationOptions<Shared = unknown> {
  jobs: readonly AnyJob<NoInfer<Shared>>[];
  schedules?: readonly ScheduleOptions[];
  /** Where the clock starts. Default: now. */
  now?: Instant;
  /** How long each attempt takes on the clock, however quick its handler is. Default 0. */
  duration?: Duration | ((run: RunFacts) => Duration);
  /** The jitter of retries follows from this, so a simulation repeats exactly. Default 0. */
  seed?: number;
  timezone?: string;
  rules?: Rules;
  concurrency?: number;
  defaults?: JobDefaults<NoInfer<Shared>>;
  middleware?: readonly Middleware<unknown, NoInfer<Shared>>[];
  shared?: Shared;
}

/** As `producer.schedules`, for one schedule at a time. History comes whole, with no pages. */
export interface SimulatedSchedules {
  set<J extends AnyJob | string>(schedule: ScheduleOptions<J>): Promise<Schedule>;
  get(id: string): Promise<Schedule | undefined>;
  /** Newest first. */
  history(id: string): Promise<RunRecord[]>;
  pause(id: string, options?: PauseOptions): Promise<Schedule>;
  resume(id: string): Promise<Schedule>;
  remove(id: string): Promise<void>;
  runNow(id: string): Promise<{ id: string }>;
  backfill(id: string, range: BackfillRange): Promise<{ count: number }>;
  reschedule(id: string, to: NextRunTime): Promise<Schedule>;
}

/**
 * A producer and a worker in memory, on a clock that moves only when told. Limits, kinds and
 * `isolate` do not apply, and `Date.now()` is left alone: handlers should use `ctx.dueAt`.
 */
export interface Simulation {
  readonly now: Date;
  readonly schedules: SimulatedSchedules;
  readonly values: Values;
  /** Every run so far, in the order in which they were made. */
  readonly runs: RunRecord[];
  /** Every event so far. */
  readonly events: readonly DulyEvent[];
  /** Nothing starts until the clock is advanced, if only by 0. */
  enqueue<J extends AnyJob | string>(
    job: J,
    ...rest: InputAnd<J, EnqueueOptions>
  ): Promise<{ id: string }>;
  /** Does all that comes due until then, that instant included. */
  advance(by: Duration): Promise<void>;
  advanceTo(instant: Instant): Promise<void>;
  /** Stops the worker at once, moves the clock, and starts it again. */
  outage(length: Duration): Promise<void>;
}
