import { setTimeout as sleep } from 'node:timers/promises';
import { type Driver, type Handlers, RETAINED_RUNS } from './drivers/driver.ts';

const STORE_TIMEOUT_MS = 10_000;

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

  /** Waits until `count` runs have finished, and the server holds no run without an outcome. */
  async untilDrained(driver: Driver, count: number): Promise<void> {
    await this.until(count);
    const deadline = Date.now() + STORE_TIMEOUT_MS;
    while ((await driver.counts()).remaining > 0) {
      if (Date.now() > deadline) throw new Error('Some runs were never stored as succeeded.');
      await sleep(1);
    }
  }

  async verify(driver: Driver, count: number): Promise<void> {
    const [starts, runs, stored] = [
      this.lateness.length,
      this.#runs.size,
      (await driver.counts()).succeeded,
    ];
    if (starts === runs && runs >= count && stored >= Math.min(count, RETAINED_RUNS)) return;
    throw new Error(
      `Expected ${count} runs to start once each, but ${runs} runs started ${starts} times, and ${stored} are stored as succeeded.`,
    );
  }
}
