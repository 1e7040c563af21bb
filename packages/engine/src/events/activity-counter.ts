import { type Counts, SPANS, type Store } from '@duly/store';
import { OUTCOMES } from '../runs/record.ts';
import type { DulyEvent } from './event-types.ts';

const SEND_EVERY_MS = 2000;
/** Lateness is counted in histogram buckets, each with a bound this many times the previous one. */
export const LATENESS_BUCKET_RATIO = 1.1;

/**
 * Counts this process's events for the board's charts, and sends the sums to Redis every two
 * seconds so that no run waits for them. A killed process loses its unsent counts, which is
 * acceptable because history is the authoritative record.
 */
export class ActivityCounter {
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
    // A failed write may still have been applied, so a retry could count the events twice.
    await this.#store.board.addActivity(counts).catch(() => {});
  }
}

function fieldOf(event: DulyEvent): string | undefined {
  if (event.type !== 'started') return OUTCOMES.find((outcome) => outcome === event.type);
  if (event.attempt > 1) return undefined;
  return `late:${Math.ceil(Math.log(Math.max(event.lateness, 1)) / Math.log(LATENESS_BUCKET_RATIO))}`;
}
