/**
 * Counts the places of the worker's `concurrency`. A place covers a fetch, the run that was fetched,
 * and that run's handler even if it continues after an abort.
 */
export class WorkerCapacity {
  inUse = 0;
  readonly #listeners: (() => void)[] = [];
  readonly #blockedBy = new Set<string>();

  constructor(readonly max: number) {}

  /** How many runs the worker may fetch now. */
  get free(): number {
    return this.#blockedBy.size > 0 ? 0 : this.max - this.inUse;
  }

  take(count: number): void {
    this.inUse += count;
  }

  release(count = 1): void {
    if (count === 0) return;
    this.inUse -= count;
    this.#notify();
  }

  /** Sets or clears one reason to fetch nothing. */
  setBlocked(
    reason: 'halted' | 'stopping' | 'exclusiveLock' | 'ownCriticalRun',
    isBlocked: boolean,
  ): void {
    if (isBlocked) this.#blockedBy.add(reason);
    else if (this.#blockedBy.delete(reason)) this.#notify();
  }

  /** The listener is called whenever a place may have become free. */
  onFree(listener: () => void): void {
    this.#listeners.push(listener);
  }

  #notify(): void {
    for (const listener of this.#listeners) listener();
  }
}
