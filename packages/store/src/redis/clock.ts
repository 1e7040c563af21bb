/**
 * Estimates Redis's time from this process's monotonic clock. Each sample narrows a lower and an
 * upper bound on the offset between the two, so the host's wall clock and its jumps have no effect.
 */
export class RedisClock {
  #low = Number.NaN;
  #high = Number.NaN;
  #sampledAt = Number.NEGATIVE_INFINITY;

  /** Records that Redis reported `time`, in whole ms, between `sentAt` and `receivedAt`. */
  sample(time: number, sentAt: number, receivedAt = performance.now()): void {
    const low = time - receivedAt;
    const high = time + 1 - sentAt;
    const agrees = this.#low <= high && this.#high >= low;
    this.#low = agrees ? Math.max(this.#low, low) : low;
    this.#high = agrees ? Math.min(this.#high, high) : high;
    this.#sampledAt = receivedAt;
  }

  /** The lower bound of Redis's time. Whatever is due by this time is certainly due. */
  now(): number {
    return Math.floor(performance.now() + this.#low);
  }

  /** The upper bound of Redis's time. A delay counted from it is never too short. */
  latest(): number {
    return Math.ceil(performance.now() + this.#high);
  }

  /** How far the host's clock is ahead of Redis's, at most. */
  skew(): number {
    return Date.now() - this.now();
  }

  /** True if a sample is due. The monotonic clock drifts, and stops while the host sleeps. */
  get stale(): boolean {
    return performance.now() - this.#sampledAt > 10_000;
  }
}
