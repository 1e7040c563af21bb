import { type Counts, SPANS, type Store } from '@duly/store';
import type { DulyEvent } from '../event-types.ts';

export const OUTCOMES = ['succeeded', 'failed', 'cancelled', 'skipped', 'missed'] as const;
const SEND_EVERY_MS = 2000;
/** Lateness is counted in steps, each this much longer than the one before. */
export const STEP = 1.1;

/**
 * Counts this process's events for the board's charts, and sends the sums now and then, off the
 * path of any run. A killed process loses its last two seconds: history is the record, not this.
 */
export class Tally {
  readonly #store: Store;
  #unsent = new Map<number, Counts>();
  #timer: NodeJS.Timeout | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  count(event: DulyEvent): void {
    const field = fieldOf(event);
    if (!field) return;
    const minute = event.at.getTime() - (event.at.getTime() % SPANS.hour.width);
    const counts = this.#unsent.get(minute) ?? {};
    counts[field] = (counts[field] ?? 0) + (('count' in event && event.count) || 1);
    this.#unsent.set(minute, counts);
    this.#timer ??= setTimeout(() => this.flush(), SEND_EVERY_MS).unref();
  }

  async flush(): Promise<void> {
    const counts = this.#unsent;
    this.#unsent = new Map();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (counts.size === 0 || !this.#store.connected()) return;
    // A write that fails may have been applied, so to repeat it could count twice.
    await this.#store.board.addTallies(counts).catch(() => {});
  }
}

function fieldOf(event: DulyEvent): string | undefined {
  if (event.type !== 'started') return OUTCOMES.find((outcome) => outcome === event.type);
  if (event.attempt > 1) return undefined;
  return `late:${Math.ceil(Math.log(Math.max(event.lateness, 1)) / Math.log(STEP))}`;
}
