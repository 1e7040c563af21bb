import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** The limit that the keyed workloads set for each key. */
export const LIMIT_PER_KEY = 2;
const RUNS_PER_KEY = 100;

/** The key of a keyed workload's run. Each key's runs are next to each other in the queue. */
export function keyOf(index: number): string {
  return `team-${Math.floor(index / RUNS_PER_KEY)}`;
}

/** Records the most runs that were in progress at once for any one key. */
export class LimitTracker {
  /** How long each run lasts. With 0, it lasts for one turn of the event loop. */
  durationMs = 0;
  readonly #running = new Map<string, number>();
  #peak = 0;

  /** The body of a handler. It has to yield, because synchronous handlers can never overlap. */
  async run(key: string): Promise<void> {
    this.#peak = Math.max(this.#peak, this.#add(key, 1));
    await (this.durationMs > 0 ? sleep(this.durationMs) : nextTurn());
    this.#add(key, -1);
  }

  get peak(): number {
    return this.#peak;
  }

  #add(key: string, change: number): number {
    const running = (this.#running.get(key) ?? 0) + change;
    this.#running.set(key, running);
    return running;
  }
}

export function verifyLimit(peak: number, limit: number): void {
  if (peak <= limit) return;
  throw new Error(`The limit is ${limit} for each key, but ${peak} runs of one key overlapped.`);
}
