import type { Duration, Instant } from '@duly/recurrence';

/** The time of a schedule's next run: at an instant, or after a delay from now. */
export type NextRunTime = Instant | { at: Instant } | { delay: Duration };

/** The schedule that made a run, as the run's handler sees and controls it. */
export interface OwnSchedule {
  /** The position in `when` of this slot's rule, from 1. It is 0 for a run that has no slot. */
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

/** Identifies a run and its current attempt. */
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
  /** The run's tenant, if it has one. */
  readonly tenant?: string | undefined;
}
