/**
 * A semaphore for the worker's `concurrency`. Queues get permits in the order in which they asked,
 * so no queue starves another. A permit covers a fetch, the run that was fetched, and that run's
 * handler even if it continues after an abort.
 */
export class WorkerCapacity {
  inUse = 0;
  onRelease: () => void = () => {};
  readonly #max: number;
  readonly #blockedBy = new Set<string>();
  #waiters: { queue: string; resolve(granted: boolean): void }[] = [];
  #closed = false;

  constructor(max: number) {
    this.#max = max;
  }

  tryAcquire(): boolean {
    if (this.#waiters.length > 0 || !this.#hasFreePermit()) return false;
    this.inUse++;
    return true;
  }

  /** Waits for a permit. Resolves to false once the worker is stopping. */
  acquire(queue: string): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.#closed) return resolve(false);
      this.#waiters.push({ queue, resolve });
      this.#grantPermits();
    });
  }

  release(): void {
    this.inUse--;
    this.#grantPermits();
    this.onRelease();
  }

  /** A permit may be reused for the same queue's next run only if no other queue is waiting. */
  mayReusePermit(queue: string): boolean {
    return this.#blockedBy.size === 0 && this.#waiters.every((waiter) => waiter.queue === queue);
  }

  /** Sets or clears one reason to grant no permits. Any reason blocks all fetching. */
  setBlocked(reason: 'halted' | 'exclusiveLock' | 'ownCriticalRun', isBlocked: boolean): void {
    if (isBlocked) this.#blockedBy.add(reason);
    else if (this.#blockedBy.delete(reason)) this.#grantPermits();
  }

  close(): void {
    this.#closed = true;
    this.#blockedBy.add('closed');
    for (const { resolve } of this.#waiters.splice(0)) resolve(false);
  }

  #hasFreePermit(): boolean {
    return this.#blockedBy.size === 0 && this.inUse < this.#max;
  }

  #grantPermits(): void {
    while (this.#waiters.length > 0 && this.#hasFreePermit()) {
      this.inUse++;
      this.#waiters.shift()?.resolve(true);
    }
  }
}
