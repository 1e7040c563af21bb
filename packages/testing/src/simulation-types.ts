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

/** The clock, and those options of `startWorker` that a simulation has. */
export interface SimulationOptions<Shared = unknown> {
  /** The jobs that its worker does. */
  jobs: readonly AnyJob<NoInfer<Shared>>[];
  /** Set at the start. Default: none. */
  schedules?: readonly ScheduleOptions[];
  /** Where the clock starts. Default: now. */
  now?: Instant;
  /** How long each attempt takes on the clock, however quick its handler is. Default 0. */
  duration?: Duration | ((run: RunFacts) => Duration);
  /** The jitter of retries follows from this, so a simulation repeats exactly. Default 0. */
  seed?: number;
  /** The zone of schedules that name none. Default `'UTC'`. */
  timezone?: string;
  /** Custom rules, which `when` names as `rule NAME`. Default: none. */
  rules?: Rules;
  /** The most runs at once. Default 10. */
  concurrency?: number;
  /** Options for each job that lacks its own. */
  defaults?: JobDefaults<NoInfer<Shared>>;
  /** Wraps every job's attempts. The first is outermost. */
  middleware?: readonly Middleware<unknown, NoInfer<Shared>>[];
  /** Given to every handler as `ctx.shared`. */
  shared?: Shared;
}

/** As `producer.schedules`, for one schedule at a time. History comes whole, with no pages. */
export interface SimulatedSchedules {
  /** Creates or edits. */
  set<J extends AnyJob | string>(schedule: ScheduleOptions<J>): Promise<Schedule>;
  /** `undefined` for an unknown id. */
  get(id: string): Promise<Schedule | undefined>;
  /** Newest first. */
  history(id: string): Promise<RunRecord[]>;
  /** No further slot starts. A run under way finishes. */
  pause(id: string, options?: PauseOptions): Promise<Schedule>;
  /** Slots that fell in the pause are not made up. */
  resume(id: string): Promise<Schedule>;
  /** No further slot starts. A run under way finishes. */
  remove(id: string): Promise<{ count: number }>;
  /** An extra run. It starts when the clock is next advanced. */
  runNow(id: string): Promise<{ id: string }>;
  /** An extra run for each past slot in the range. Gives their count. */
  backfill(id: string, range: BackfillRange): Promise<{ count: number }>;
  /** Moves the next run and no other. */
  reschedule(id: string, to: NextRunTime): Promise<Schedule>;
}

/**
 * A producer and a worker in memory, on a clock that moves only when told. Limits, kinds and
 * `isolate` do not apply, and `Date.now()` is left alone: handlers should use `ctx.dueAt`.
 */
export interface Simulation {
  /** The time on its clock. */
  readonly now: Date;
  /** Sets, reads and controls its schedules. */
  readonly schedules: SimulatedSchedules;
  /** What its handlers have as `ctx.values`. */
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
  /** As `advance`, up to an instant. */
  advanceTo(instant: Instant): Promise<void>;
  /** Stops the worker at once, moves the clock, and starts it again. */
  outage(length: Duration): Promise<void>;
}
