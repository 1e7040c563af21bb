import type { Constraint } from '@duly/store';
import { aboutRun } from '../complete/run-events.ts';
import type { Disposition } from '../complete/run-recorder.ts';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';

/** Fallback delay for a run that waits for a limiter, which promotes it when its turn comes. */
const LIMITER_WAIT_MS = 10 * 60_000;
const EXCLUSIVE_LOCK_WAIT_MS = 1000;
const LEASE_WAIT_MS = 250;

/**
 * Acquires and releases what one delivery needs in order to start: a permit from each limiter that
 * applies and, for a critical run, the exclusive lock. Redis keeps a run's permits and its place in
 * a wait queue together, as the run's reservation.
 */
export class Admission {
  /** Set if the run must be skipped, because a limit with `whenFull: 'skip'` is full. */
  skipReason: string | undefined;
  /** The reservation may come from this delivery, or from an earlier one that was postponed. */
  #mayHaveReservation: boolean;
  #holdsExclusiveLock = false;

  constructor(
    private readonly parts: WorkerParts,
    private readonly held: HeldRun,
  ) {
    const { deliveries, attemptsMade, stalls } = held.run;
    // An earlier delivery that ended in neither an attempt nor a stall was postponed or requeued.
    this.#mayHaveReservation = deliveries > attemptsMade + stalls + 1;
  }

  get holdsAny(): boolean {
    return this.#mayHaveReservation || this.#holdsExclusiveLock;
  }

  /** Asks for permits. If the run must wait, says how to postpone it, at most to `deadline`. */
  async acquirePermits(
    constraints: Constraint[],
    deadline = Infinity,
  ): Promise<Disposition | undefined> {
    const { engine, id, retryUntilConnected } = this.parts;
    const { limiter, clock, runs } = engine.store;
    const { run } = this.held;
    const result = await retryUntilConnected(() => limiter.admit(run, id, constraints));
    // The worker's lease has expired, so it gets no permits until after its next heartbeat.
    if (result.verdict === 'lapsed') return { kind: 'postpone', ms: LEASE_WAIT_MS };
    this.#mayHaveReservation = result.verdict === 'go';
    this.held.holdsPermit =
      this.#mayHaveReservation && constraints.some(({ per, through }) => !per && !through);
    if (result.verdict === 'skip') this.skipReason = result.reason;
    if (result.verdict !== 'wait') return undefined;
    engine.events.emit({ type: 'held', ...aboutRun(run, clock.now()), reason: result.reason });
    return {
      kind: 'postpone',
      ms: Math.min(LIMITER_WAIT_MS, deadline + 1 - clock.now()),
      // A cancel or a grant that came before the job was delayed could not promote it.
      after: () => (this.held.abort ? runs.promote(run) : limiter.wakeIfGranted(run)),
    };
  }

  /**
   * Waits until no other run is active under the prefix, or until `deadline`. It also returns
   * undefined after an abort or a stop of the worker, which the caller checks for next.
   */
  async acquireExclusiveLock(deadline = Infinity): Promise<Disposition | undefined> {
    const { exclusiveLock, lifecycle, engine } = this.parts;
    const isLate = () => engine.store.clock.now() > deadline;
    const isInterrupted = () => this.held.abort !== undefined || lifecycle.state !== 'running';
    this.#holdsExclusiveLock = await exclusiveLock.acquire(() => isInterrupted() || isLate());
    if (this.#holdsExclusiveLock || isInterrupted()) return undefined;
    return { kind: 'postpone', ms: isLate() ? 1 : EXCLUSIVE_LOCK_WAIT_MS };
  }

  /** Releases the permits and the lock. An `unstarted` run does not count against rate limits. */
  async release(how?: 'unstarted'): Promise<void> {
    const { engine, id, retryUntilConnected, exclusiveLock } = this.parts;
    const [mayHaveReservation, holdsExclusiveLock] = [
      this.#mayHaveReservation,
      this.#holdsExclusiveLock,
    ];
    this.#mayHaveReservation = this.#holdsExclusiveLock = false;
    if (holdsExclusiveLock) await exclusiveLock.release();
    if (!mayHaveReservation) return;
    const { reservationId } = this.held.run;
    await retryUntilConnected(() => engine.store.limiter.release(reservationId, id, how));
  }
}
