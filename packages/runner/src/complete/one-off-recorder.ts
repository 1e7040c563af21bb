import {
  attemptsBegun,
  groupHoldConstraint,
  hasStoredContext,
  PAST_DEADLINE,
  readContext,
  storeOutcome,
} from '@duly/engine';
import { show } from '@duly/errors';
import { setLongTimeout } from '@duly/runtime';
import { reasons } from '@duly/scheduling';
import type { Constraint, RunOutcome, StoredContext } from '@duly/store';
import { mayHaveStarted } from '../admit/constraints.ts';
import { waitUntilDue } from '../admit/wait-until-due.ts';
import { type AttemptOutcome, type FinalOutcome, isFinal } from '../execute/outcome.ts';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import type { Disposition, RunRecorder, Start } from './run-recorder.ts';

const START: Start = { kind: 'start', isFirstStart: false };
const SKEW_MARGIN_MS = 1000;
/** The end of the earlier run resumes a run. This deadline is for an earlier run that is removed. */
const KEY_WAIT_MS = 10_000;

/**
 * The recorder for a run that was created by `enqueue`. The outcome is stored with the claim on the
 * run's custom id, and in the run's group. A run with neither costs no round trip to Redis.
 */
export class OneOffRecorder implements RunRecorder {
  readonly constraints: Constraint[] = [];
  deadline: number | undefined;
  #groupDeadline = Infinity;
  #hasResultCopy = false;
  #cancelDeadlineTimer: (() => void) | undefined;

  constructor(
    private readonly parts: WorkerParts,
    private readonly held: HeldRun,
  ) {}

  precheck(): Promise<Disposition | undefined> | undefined {
    const { run } = this.held;
    const { data, notBefore = 0, deduplication } = run;
    const isEarly = notBefore > 0 && notBefore > this.parts.engine.store.clock.now();
    const hasChecks = data.cancel || data.startWithin !== undefined || deduplication || isEarly;
    return hasChecks || hasStoredContext(run) ? this.#check(isEarly) : undefined;
  }

  begin(skipReason: string | undefined): Promise<Disposition> | Start {
    const { abort } = this.held;
    if (abort?.kind === 'cancel') return this.#endUnstarted('cancelled', abort.error.message);
    return skipReason === undefined ? START : this.#endUnstarted('skipped', skipReason);
  }

  end(outcome: AttemptOutcome): Promise<AttemptOutcome> | AttemptOutcome {
    const hasContext = hasStoredContext(this.held.run);
    if (isFinal(outcome)) return hasContext ? this.#endStarted(outcome) : outcome;
    // A run that would start again after the group's deadline is brought forward to just after the
    // deadline, where `precheck` cancels it.
    const left = Math.max(this.#groupDeadline - this.parts.engine.store.clock.now(), 0);
    const bounded = { ...outcome, wait: Math.min(outcome.wait, left + SKEW_MARGIN_MS) };
    if (!hasContext || outcome.status === 'retrying') return bounded;
    return this.#keepContextFor(bounded.wait).then(() => bounded);
  }

  cleanUp(status: RunOutcome['status']): Promise<unknown> | undefined {
    const { run } = this.held;
    if (!this.#hasResultCopy && !run.deduplication) return undefined;
    const { outcomes, deduplication } = this.parts.engine.store;
    // Both expire by themselves, so a failure does not matter.
    return Promise.allSettled([
      this.#hasResultCopy && outcomes.deleteResult(run.runId),
      deduplication.forget(run, status === 'failed'),
    ]);
  }

  close(): void {
    this.#cancelDeadlineTimer?.();
  }

  async #check(isEarly: boolean): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const { run } = this.held;
    const { data } = run;
    const { clock } = engine.store;
    const { outcome, group, cancelled } = hasStoredContext(run)
      ? await retryUntilConnected(() => readContext(engine, run))
      : {};
    if (outcome) {
      // The process that stored the outcome may have died before it applied `cancelOnError`.
      await this.#storeOutcome(outcome);
      return { kind: 'acknowledge', outcome };
    }
    if (data.cancel)
      return this.#endUnstarted('cancelled', data.cancel.reason, { emitEvent: false });
    if (cancelled !== undefined) return this.#endUnstarted('cancelled', cancelled);
    const disposition =
      (isEarly ? await this.#delayIfEarly(run.notBefore ?? 0) : undefined) ??
      (run.deduplication && run.attemptsMade > 0 ? await this.#checkDuplicate() : undefined) ??
      (run.deduplication?.queues && attemptsBegun(run) === 0
        ? await this.#waitForKey()
        : undefined) ??
      (data.groupId === undefined ? undefined : await this.#checkGroup(data.groupId, group));
    if (disposition || data.startWithin === undefined || mayHaveStarted(this.held.run))
      return disposition;
    // A due time that was already past when the run was enqueued counts as the time of the enqueue.
    const startBy = Math.max(data.dueAt, this.held.run.enqueuedAt) + data.startWithin;
    this.deadline = Math.min(startBy, this.#groupDeadline);
    if (clock.now() <= startBy) return undefined;
    return this.#endUnstarted('missed', reasons.late(data.startWithin));
  }

  /** A run can wait in a step for longer than its group and the claim on its id would last. */
  async #keepContextFor(ms: number): Promise<void> {
    const { engine, retryUntilConnected } = this.parts;
    const { claims, groups, clock } = engine.store;
    const { runId, data } = this.held.run;
    const { groupId } = data;
    if (data.claimed) await retryUntilConnected(() => claims.extend(runId, Math.ceil(ms)));
    if (groupId === undefined) return;
    await retryUntilConnected(() => groups.change(groupId, { neededAt: clock.now() + ms }));
  }

  async #endStarted(outcome: FinalOutcome): Promise<AttemptOutcome> {
    const { run } = this.held;
    const { locks, retryUntilConnected } = this.parts;
    if (locks.mayHaveExpired(this.held)) {
      await retryUntilConnected(() => locks.renew(run.queue, [this.held]));
    }
    const { thrown: _, ...storable } = { thrown: undefined, ...outcome };
    const attempts = run.attemptsMade + 1;
    if (!this.held.lost)
      await this.#storeOutcome({
        ...storable,
        startedAt: run.startedAt,
        attempts,
        workerId: this.parts.id,
      });
    return outcome;
  }

  /**
   * Holds back a run that BullMQ delivered early because a worker's clock is ahead. If no clock is
   * far enough ahead to explain it, someone promoted the run by hand, and it may start.
   */
  async #delayIfEarly(notBefore: number): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const disposition = await waitUntilDue(engine.store, notBefore);
    if (disposition?.kind !== 'suspend') return disposition;
    const workers = await retryUntilConnected(() => engine.store.workers.list());
    const skews = workers.map(({ skew }) => skew);
    const maxSkew = Math.max(engine.store.clock.skew(), ...skews) + SKEW_MARGIN_MS;
    return disposition.ms > maxSkew ? undefined : disposition;
  }

  /** A retry in Bull Board does not know that another run may have taken the deduplication key. */
  async #checkDuplicate(): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const rival = await retryUntilConnected(() => engine.store.deduplication.retake(this.held.run));
    if (rival === undefined) return undefined;
    return this.#endUnstarted(
      'skipped',
      `It was retried while run ${show(rival)} had its deduplicate key.`,
    );
  }

  /** With `whenRunning: 'queue'`, a run may have been added while an earlier run has its key. */
  async #waitForKey(): Promise<Disposition | undefined> {
    const { engine, retryUntilConnected } = this.parts;
    const { run } = this.held;
    const rival = await retryUntilConnected(() => engine.store.deduplication.retake(run));
    if (rival !== undefined) {
      const reason = `It waits for run ${show(rival)}, which has its deduplicate key.`;
      return { kind: 'suspend', ms: KEY_WAIT_MS, reason };
    }
    // A call may have replaced the input since the fetch. None can now that the run has the key.
    const stored = await retryUntilConnected(() => engine.store.runs.get(run));
    run.data = stored?.data ?? run.data;
    return undefined;
  }

  /** Applies the cancellation, deadline and hold of the run's group. */
  async #checkGroup(id: string, group: StoredContext['group']): Promise<Disposition | undefined> {
    const { clock } = this.parts.engine.store;
    this.deadline = this.#groupDeadline = group?.settings.deadline ?? Infinity;
    const left = this.#groupDeadline - clock.now();
    const reason = group
      ? (group.cancelled ?? (left <= 0 ? PAST_DEADLINE : undefined))
      : 'Its group has expired.';
    if (reason !== undefined) return this.#endUnstarted('cancelled', reason);
    if (left < Infinity)
      this.#cancelDeadlineTimer = setLongTimeout(left, () => this.held.cancel(PAST_DEADLINE));
    if (group?.settings.hold) this.constraints.push(groupHoldConstraint(id));
    return undefined;
  }

  async #endUnstarted(
    status: RunOutcome['status'],
    reason: string,
    { emitEvent } = { emitEvent: true },
  ): Promise<Disposition> {
    const outcome = { status, reason, attempts: attemptsBegun(this.held.run) };
    await this.#storeOutcome(outcome);
    return { kind: 'acknowledge', outcome, emitEvent };
  }

  async #storeOutcome(outcome: Omit<RunOutcome, 'dueAt'>): Promise<void> {
    const { engine, retryUntilConnected } = this.parts;
    const { run } = this.held;
    const known = { runId: run.runId, dueAt: run.data.dueAt, finishedAt: engine.store.clock.now() };
    this.#hasResultCopy = await retryUntilConnected(() =>
      storeOutcome(engine, run, { ...known, ...outcome }),
    );
  }
}
