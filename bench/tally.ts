import type { Handlers, Side } from './sides/side.ts';

const KEPT = 10_000;

/** Notes each run's lateness, and makes sure that whatever is counted really ran, once. */
export class Tally implements Handlers {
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

  /** It sends Redis nothing, since any command would wake a blocked worker early. */
  until(count: number): Promise<void> {
    return new Promise((resolve) => {
      this.#waiting = { count, resolve };
      if (this.#finished >= count) resolve();
    });
  }

  async verify(side: Side, count: number): Promise<void> {
    const [starts, runs, stored] = [this.lateness.length, this.#runs.size, await side.succeeded()];
    if (starts === runs && runs >= count && stored >= Math.min(count, KEPT)) return;
    throw new Error(
      `Expected ${count} runs, but ${runs} had ${starts} starts, and ${stored} are stored.`,
    );
  }
}

export function quantile(values: number[], share: number): number {
  return (
    values.toSorted((a, b) => a - b)[Math.max(Math.ceil(values.length * share) - 1, 0)] ??
    Number.NaN
  );
}
