import type { Driver, Handlers } from './drivers/driver.ts';

const RETAINED_RUNS = 10_000;

/** Records each run's lateness, and verifies that every counted run really ran, exactly once. */
export class RunTracker implements Handlers {
  readonly lateness: number[] = [];
  readonly #runs = new Set<string>();
  #finished = 0;
  #waiting: { count: number; resolve(): void } | undefined;

  readonly started = (runId: string, dueAt: number): void => {
    this.lateness.push(Date.now() - dueAt);
    this.#runs.add(runId);
  };

  readonly finished = (): void => {
    if (++this.#finished === this.#waiting?.count) this.#waiting.resolve();
  };

  /** Waits for `count` runs to finish. Polling Redis instead would wake a blocked worker early. */
  until(count: number): Promise<void> {
    return new Promise((resolve) => {
      this.#waiting = { count, resolve };
      if (this.#finished >= count) resolve();
    });
  }

  async verify(driver: Driver, count: number): Promise<void> {
    const [starts, runs, stored] = [
      this.lateness.length,
      this.#runs.size,
      await driver.succeeded(),
    ];
    if (starts === runs && runs >= count && stored >= Math.min(count, RETAINED_RUNS)) return;
    throw new Error(
      `Expected ${count} runs to start once each, but ${runs} runs started ${starts} times, and ${stored} are stored as succeeded.`,
    );
  }
}
