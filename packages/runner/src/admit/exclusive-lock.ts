import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '@duly/store';
import type { WorkerCapacity } from '../fetch/worker-capacity.ts';
import type { RetryUntilConnected } from '../retry-until-connected.ts';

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

  /** Sets the lock and waits for other runs to end. False if it gave up, or the lock is taken. */
  async acquire(shouldGiveUp: () => boolean): Promise<boolean> {
    if (this.#ownToken !== undefined) return false;
    const token = `${this.workerId} ${randomUUID()}`;
    this.#ownToken = token;
    this.capacity.setBlocked('ownCriticalRun', true);
    for (let round = 0; !shouldGiveUp(); round++) {
      const holder = await this.retryUntilConnected(() =>
        this.store.exclusiveLock('acquire', token),
      );
      if (holder !== token) break;
      if (round === 0) await this.store.signals.send({ kind: 'beat' });
      const workers = await this.retryUntilConnected(() => this.store.workers.list());
      const othersDrained = workers.every(
        ({ id, quietFor }) => id === this.workerId || quietFor === token,
      );
      // The one permit in use is the critical run's own.
      if (othersDrained && this.capacity.inUse === 1) return true;
      await sleep(Math.min(5 * 2 ** round, 200));
    }
    await this.release();
    return false;
  }

  async release(): Promise<void> {
    const token = this.#ownToken as string;
    await this.retryUntilConnected(() => this.store.exclusiveLock('release', token));
    this.#ownToken = undefined;
    this.capacity.setBlocked('ownCriticalRun', false);
    await this.store.signals.send({ kind: 'beat' });
  }
}
