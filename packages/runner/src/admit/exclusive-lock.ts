import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { show } from '@duly/errors';
import type { Store, WorkerReport } from '@duly/store';
import type { WorkerCapacity } from '../fetch/worker-capacity.ts';
import type { RetryUntilConnected } from '../retry-until-connected.ts';

/** Why a critical run did not get the lock, and when it should ask again. */
interface Refusal {
  reason?: string;
  retryMs: number;
}

const TRY_AGAIN: Refusal = { retryMs: 1000 };
/** A worker with no run in progress reports within this time that it has drained. */
const REPORT_WITHIN_MS = 5000;

/**
 * Lets a critical run be the only active run under the prefix. The run's worker sets a lock in
 * Redis. Every other worker sees the lock at its next heartbeat, stops fetching, and reports in a
 * heartbeat when its runs have ended. Ordinary runs therefore never have to check the lock.
 */
export class ExclusiveLock {
  /** The lock's token as of the latest heartbeat. A token starts with the id of its worker. */
  #seenToken: string | undefined;
  /** The token of the lock that this worker is acquiring or holding. */
  #ownToken: string | undefined;

  constructor(
    private readonly store: Store,
    private readonly workerId: string,
    private readonly capacity: WorkerCapacity,
    private readonly retryUntilConnected: RetryUntilConnected,
  ) {}

  /** The token of the lock for which this worker has drained, if it has no active runs. */
  get drainedFor(): string | undefined {
    return this.capacity.inUse === 0 ? this.#seenToken : undefined;
  }

  /** Takes the lock's state from a heartbeat reply, and blocks fetching while the lock is set. */
  observe(token: string | undefined): void {
    this.#seenToken = token;
    this.capacity.setBlocked('exclusiveLock', token !== undefined);
  }

  /** Releases a lock that has no run, because its worker died or this worker left it behind. */
  async releaseIfOrphaned(): Promise<void> {
    const seen = this.#seenToken;
    if (seen === undefined || seen === this.#ownToken) return;
    // With an empty token, the store releases the lock only if its worker is dead.
    await this.store.exclusiveLock('release', seen.startsWith(`${this.workerId} `) ? seen : '');
  }

  /** Sets the lock and waits for other runs to end. Returns undefined once the run is alone. */
  async acquire(shouldGiveUp: () => boolean): Promise<Refusal | undefined> {
    const listWorkers = () => this.retryUntilConnected(() => this.store.workers.list());
    // Stopping all workers would be in vain while a handler is running that may never end.
    let refusal = refusalForHungHandler(await listWorkers());
    if (refusal || this.#ownToken !== undefined) return refusal ?? TRY_AGAIN;
    const token = `${this.workerId} ${randomUUID()}`;
    const startedAt = performance.now();
    this.#ownToken = token;
    this.capacity.setBlocked('ownCriticalRun', true);
    for (let round = 0; !refusal && !shouldGiveUp(); round++) {
      const holder = await this.retryUntilConnected(() =>
        this.store.exclusiveLock('acquire', token),
      );
      if (holder !== token) break;
      if (round === 0) await this.store.signals.send({ kind: 'beat' });
      const workers = await listWorkers();
      const busy = workers.filter(({ id, quietFor }) => id !== this.workerId && quietFor !== token);
      // The one place in use is the critical run's own.
      if (busy.length === 0 && this.capacity.inUse === 1) return undefined;
      const isOverdue = performance.now() - startedAt > REPORT_WITHIN_MS;
      refusal = refusalForHungHandler(workers, isOverdue ? busy : []);
      await sleep(Math.min(5 * 2 ** round, 200));
    }
    await this.release();
    return refusal ?? TRY_AGAIN;
  }

  async release(): Promise<void> {
    const token = this.#ownToken as string;
    await this.retryUntilConnected(() => this.store.exclusiveLock('release', token));
    this.#ownToken = undefined;
    this.capacity.setBlocked('ownCriticalRun', false);
    await this.store.signals.send({ kind: 'beat' });
  }
}

/** `overdue` are the workers that should have drained by now, unless they have runs in progress. */
function refusalForHungHandler(
  workers: WorkerReport[],
  overdue: WorkerReport[] = [],
): Refusal | undefined {
  const needs = 'It must run alone, but';
  for (const { abandoned } of workers) {
    if (!abandoned) continue;
    const handler = `the handler of run ${show(abandoned.runId)} of the job ${show(abandoned.job)}`;
    return { reason: `${needs} ${handler} ignores its signal and has not ended.`, retryMs: 1000 };
  }
  // Workers of version 0.1 do not report such handlers, so finding one takes another wait each time.
  const old = overdue.find(({ protocol, running }) => !protocol && running === 0);
  return (
    old && {
      reason: `${needs} a handler on the worker ${show(old.id)} has not ended.`,
      retryMs: 60_000,
    }
  );
}
