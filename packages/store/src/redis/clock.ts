/**
 * Redis's time, known between replies by this process's monotonic clock. Each reply narrows a
 * pair of bounds, so the host's own clock, and any jump in it, plays no part.
 */
export class RedisClock {
  #low = Number.NaN;
  #high = Number.NaN;
  #sampledAt = Number.NEGATIVE_INFINITY;

  /** Redis gave `time`, in whole milliseconds, to a command sent at `sentAt`, a moment ago. */
  sample(time: number, sentAt: number, receivedAt = performance.now()): void {
    const low = time - receivedAt;
    const high = time + 1 - sentAt;
    const agrees = this.#low <= high && this.#high >= low;
    this.#low = agrees ? Math.max(this.#low, low) : low;
    this.#high = agrees ? Math.min(this.#high, high) : high;
    this.#sampledAt = receivedAt;
  }

  /** Never ahead of Redis, so whatever is due by this clock is due. */
  now(): number {
    return Math.floor(performance.now() + this.#low);
  }

  /** Never behind Redis, so a delay counted from this is never short. */
  latest(): number {
    return Math.ceil(performance.now() + this.#high);
  }

  /** How far the host's clock is ahead of Redis's, at most. */
  skew(): number {
    return Date.now() - this.now();
  }

  /** The monotonic clock drifts, and stands still while the host sleeps. */
  get stale(): boolean {
    return performance.now() - this.#sampledAt > 10_000;
  }
}
