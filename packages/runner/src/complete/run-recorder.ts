import type { StartedSchedule } from '@duly/scheduling';
import type { Constraint, RunOutcome } from '@duly/store';
import type { AttemptOutcome } from '../execute/outcome.ts';

/** What to do with a delivery that starts no attempt. `releaseUnstarted` carries it out. */
export type Disposition =
  /** The run has ended. `emitEvent` is true if no process has emitted the outcome's event yet. */
  | { kind: 'acknowledge'; outcome: Omit<RunOutcome, 'dueAt'>; emitEvent?: boolean }
  /** The schedule has withdrawn the run, so its job is deleted. */
  | { kind: 'discard' }
  /**
   * The run must wait until it is resumed, or for `ms`. It gives up its permits and its place in a
   * limiter's wait queue, unless it `keepsReservation`. `after` is called once it is suspended.
   */
  | {
      kind: 'suspend';
      ms: number;
      reason?: string | undefined;
      keepsReservation?: true;
      after?(): Promise<unknown>;
    }
  /** This worker cannot execute the run, for example because it does not know the job. */
  | { kind: 'leaveForOtherWorker' }
  /** This worker is stopping or halted, so the run goes back to its place in the queue. */
  | { kind: 'requeue' }
  /** This worker has lost the lock, so it must leave the job alone. */
  | { kind: 'lost' };

/** The recorder's permission to start an attempt. */
export interface Start {
  kind: 'start';
  /** True if no handler can have been called since the run was created or manually retried. */
  isFirstStart: boolean;
  schedule?: StartedSchedule;
}

/**
 * Reads and writes what Duly stores about a run outside its BullMQ job. There is one implementation
 * for scheduled runs and one for one-off runs. `processRun` calls `precheck`, `begin`, `end` and
 * `close`, in that order.
 *
 * The outcome is recorded before the job is acknowledged in BullMQ. If the worker dies between the
 * two, the next worker finds the outcome and acknowledges the job without running it again.
 */
export interface RunRecorder {
  /** Constraints that come before those of the job, such as a group's hold. Set by `precheck`. */
  readonly constraints: Constraint[];
  /** The time at which a waiting run must be checked again, because it may then have to end. */
  readonly deadline?: number | undefined;
  /** Makes the checks that come before any permit is taken. Returns undefined if the run passes. */
  precheck(): Promise<Disposition | undefined> | undefined;
  /** Whether its schedule withdrew the run. A run that does not reach `begin` asks this. */
  isWithdrawn?(): Promise<boolean>;
  /** Records the start if the run may start. With a `skipReason`, records the run as skipped. */
  begin(skipReason: string | undefined): Promise<Disposition | Start> | Start;
  /** Records the outcome and returns the final one, which differs if a cancel came meanwhile. */
  end(outcome: AttemptOutcome, isAbandoned: boolean): Promise<AttemptOutcome> | AttemptOutcome;
  /** Deletes what was needed only until BullMQ had the run's final outcome. */
  cleanUp?(status: RunOutcome['status']): Promise<unknown> | undefined;
  /** Records that a handler which continued after its abort has ended. */
  endAbandoned?(): Promise<void>;
  /** Clears the recorder's timers. */
  close?(): void;
}
