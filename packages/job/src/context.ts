import type { Duration, Instant } from '@duly/schedule';
import type { EnqueueOptions, InputAnd } from './enqueue-options.ts';
import type { AnyJob } from './job.ts';
import type { RunLog } from './logger.ts';
import type { Values } from './values.ts';

/** When a schedule's next run is to be: at an instant, or after a delay from now. */
export type NextRunTime = Instant | { at: Instant } | { delay: Duration };

/** What a handler may know of, and do to, the schedule that made its run. */
export interface OwnSchedule {
  /** Which entry of a `when` list has this slot, from 1. It is 0 if the run is not a slot's. */
  readonly wave: number;
  /** How many entries `when` has. */
  readonly waves: number;
  /** Finishes the schedule: no further slot starts, until its timing is edited. */
  end(): Promise<void>;
  /**
   * Moves the schedule's next run, and only that one. If the schedule is gone or cannot run then,
   * this only logs a warning.
   */
  reschedule(to: NextRunTime): Promise<void>;
}

/** Which run, and which attempt of it. */
export interface RunFacts {
  /** The job's name. */
  readonly job: string;
  /** The queue that the run is in. */
  readonly queue: string;
  /** The same for every attempt and restart of this run, so it serves as an idempotency key. */
  readonly runId: string;
  /** Counts from 1. A restart after a worker died or stopped does not raise it. */
  readonly attempt: number;
  /** When the run was due, however late it starts. For a schedule's run, this is the slot. */
  readonly dueAt: Date;
  /** The schedule that made this run, if one did. */
  readonly scheduleId: string | undefined;
  /** The run whose handler enqueued this one, if one did. */
  readonly parentId: string | undefined;
  /** The group that this run is in, if any. */
  readonly groupId: string | undefined;
}

/** A handler's second argument. `Shared` is the type of the worker's `shared` option. */
export interface RunContext<Shared = unknown> extends RunFacts {
  /** `undefined` unless a schedule made the run. */
  readonly schedule: OwnSchedule | undefined;
  /** What the worker was given as `shared`: a database pool, say, or settings. */
  readonly shared: Shared;
  /**
   * Aborted, with a DulyError as its reason, when the attempt times out, the run is cancelled,
   * the worker runs out of time to stop, or another worker takes the run over. Only `isolate`
   * stops a handler that ignores it.
   */
  readonly signal: AbortSignal;
  /** Writes to the worker's log and to the run's own. */
  readonly log: RunLog;
  /** The prefix's durable key-value store. */
  readonly values: Values;
  /** Stores how far the run is: a percentage, or a small object. It never rejects. */
  progress(value: number | object): Promise<void>;
  /** Enqueues a child run. An attempt that is repeated enqueues again, unless it gives an `id`. */
  enqueue<J extends AnyJob | string>(
    job: J,
    ...rest: InputAnd<J, EnqueueOptions>
  ): Promise<{ id: string }>;
  /** Emits a `message` event to whoever listens now. It is not stored. */
  publish(topic: string, data?: unknown): void;
}
