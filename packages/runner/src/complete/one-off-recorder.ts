import { groupLimiterName, PAST_DEADLINE, storeOutcome } from '@duly/engine';
import { setLongTimeout } from '@duly/runtime';
import { isRetried, reasons } from '@duly/scheduling';
import type { Constraint, RunOutcome } from '@duly/store';
import { mayHaveStarted } from '../admit/constraints.ts';
import { waitUntilDue } from '../admit/wait-until-due.ts';
import type { AttemptOutcome } from '../execute/outcome.ts';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import type { Disposition, RunRecorder, Start } from './run-recorder.ts';

const START: Start = { kind: 'start', isFirstStart: false };
const ON_HOLD = 'Its group is on hold.';
const SKEW_MARGIN_MS = 1000;

/**
 * The recorder for a run that was created by `enqueue`. The outcome is stored with the claim on the
 * run's custom id, and in the run's group. A run with neither costs no round trip to Redis.
 */
export class OneOffRecorder implements RunRecorder {
  readonly constraints: Constraint[] = [];
  deadline: number | undefined;
  #groupDeadline = Infinity;
  #cancelDeadlineTimer: (() => void) | undefined;

  constructor(
    private readonly parts: WorkerParts,
    private readonly held: HeldRun,
  ) {}

  async precheck(): Promise<Disposition | undefined> {
    const { data, notBefore = 0 } = this.held.run;
    const { clock } = this.parts.engine.store;
    if (data.cancel)
      return this.#endUnstarted('cancelled', data.cancel.reason, { emitEvent: false });
    const disposition =
      (notBefore > clock.now() ? await this.#delayIfEarly(notBefore) : undefined) ??
      (data.claimed ? await this.#checkClaim() : undefined) ??
      (data.groupId === undefined ? undefined : await this.#checkGroup(data.groupId));
    if (disposition || data.startWithin === undefined || mayHaveStarted(this.held.run))
      return disposition;
    // A due time that was already past when the run was enqueued counts as the time of the enqueue.
    const startBy = Math.max(data.dueAt, this.held.run.enqueuedAt) + data.startWithin;
    this.deadline = Math.min(startBy, this.#groupDeadline);
    if (clock.now() <= startBy) return undefined;
    return this.#endUnstarted('missed', reasons.late(data.startWithin));
  }

  async begin(skipReason: string | undefined): Promise<Disposition | Start> {
    const { abort } = this.held;
    if (abort?.kind === 'cancel') return this.#endUnstarted('cancelled', abort.error.message);
    return skipReason === undefined ? START : this.#endUnstarted('skipped', skipReason);
  }

  async end(outcome: AttemptOutcome): Promise<AttemptOutcome> {
    if (outcome.status === 'retrying') {
      // A retry that would start after the group's deadline is brought forward to just after the
      // deadline, where `precheck` cancels it.
      const left = Math.max(this.#groupDeadline - this.parts.engine.store.clock.now(), 0);
      return { ...outcome, wait: Math.min(outcome.wait, left + SKEW_MARGIN_MS) };
    }
    const { run } = this.held;
    if (!run.data.claimed && run.data.groupId === undefined) return outcome;
    const { locks, retryUntilConnected } = this.parts;
    if (locks.mayHaveExpired(this.held)) {
      await retryUntilConnected(() => locks.renew(run.queue, [this.held]));
    }
    const { thrown: _, ...storable } = { thrown: undefined, ...outcome };
    const attempts = run.attemptsMade + 1;
    if (!this.held.lost)
      await this.#storeOutcome({ ...storable, startedAt: run.startedAt, attempts });
    return outcome;
  }

  close(): void {
    this.#cancelDeadlineTimer?.();
  }

  /**
   * Holds back a run that BullMQ delivered early because a worker's clock is ahead. If no clock is
   * far enough ahead to explain it, someone promoted the run by hand, and it may start.
   */
  async #delayIfEarly(notBefore: number): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const disposition = await waitUntilDue(engine.store, notBefore);
    if (disposition?.kind !== 'postpone') return disposition;
    const workers = await retryUntilConnected(() => engine.store.workers.list());
    const skews = workers.map(({ skew }) => skew);
    const maxSkew = Math.max(engine.store.clock.skew(), ...skews) + SKEW_MARGIN_MS;
    return disposition.ms > maxSkew ? undefined : disposition;
  }

  /** If the claim has an outcome, the run has ended already, unless someone retried it by hand. */
  async #checkClaim(): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const { run } = this.held;
    const claim = await retryUntilConnected(() => engine.store.claims.get(run.runId));
    if (!claim?.ending) return undefined;
    if (!isRetried(claim.ending, run)) return { kind: 'acknowledge', outcome: claim.ending };
    const reopened = { ...claim, ending: undefined };
    await retryUntilConnected(() => engine.store.claims.set(run.runId, reopened));
    return undefined;
  }

  /** Applies the cancellation, deadline and hold of the run's group. */
  async #checkGroup(id: string): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const { groups, clock } = engine.store;
    const { run } = this.held;
    // A retry from Bull Board does not update the group, so the group is reopened here.
    const group = await retryUntilConnected(() =>
      run.attemptsMade > 0 ? groups.reopen(id, run) : groups.change(id),
    );
    this.deadline = this.#groupDeadline = group?.settings.deadline ?? Infinity;
    const left = this.#groupDeadline - clock.now();
    const reason = group
      ? (group.cancelled ?? (left <= 0 ? PAST_DEADLINE : undefined))
      : 'Its group has expired.';
    if (reason !== undefined) return this.#endUnstarted('cancelled', reason);
    if (left < Infinity)
      this.#cancelDeadlineTimer = setLongTimeout(left, () => this.held.cancel(PAST_DEADLINE));
    if (group?.settings.hold) {
      this.constraints.push({ gate: groupLimiterName(id), max: 1, through: true, reason: ON_HOLD });
    }
    return undefined;
  }

  async #endUnstarted(
    status: RunOutcome['status'],
    reason: string,
    { emitEvent } = { emitEvent: true },
  ): Promise<Disposition> {
    const outcome = { status, reason, attempts: this.held.run.attemptsMade };
    await this.#storeOutcome(outcome);
    return { kind: 'acknowledge', outcome, emitEvent };
  }

  #storeOutcome(outcome: Omit<RunOutcome, 'dueAt'>): Promise<void> {
    const { engine, retryUntilConnected } = this.parts;
    const { run } = this.held;
    const known = { runId: run.runId, dueAt: run.data.dueAt, finishedAt: engine.store.clock.now() };
    return retryUntilConnected(() => storeOutcome(engine, run, { ...known, ...outcome }));
  }
}
