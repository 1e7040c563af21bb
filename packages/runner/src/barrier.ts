import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '@duly/store';
import type { Permits } from './permits.ts';
import type { Persist } from './persist.ts';

/**
 * How a critical run gets to be alone. Its worker raises a barrier in Redis. Every worker sees that
 * at its heartbeat, takes no more runs, and says when it has none left. So other runs pay nothing.
 */
export class Barrier {
  #seen: string | undefined;
  #own: string | undefined;

  constructor(
    private readonly store: Store,
    private readonly worker: string,
    private readonly permits: Permits,
    private readonly persist: Persist,
  ) {}

  /** The barrier for which this worker has come to rest. */
  get quietFor(): string | undefined {
    return this.permits.taken === 0 ? this.#seen : undefined;
  }

  see(barrier: string | undefined): void {
    this.#seen = barrier;
    this.permits.hold('barrier', barrier !== undefined);
  }

  /** Lowers a barrier whose run is gone: that of a dead worker, or one that this one left up. */
  async tidy(): Promise<void> {
    const seen = this.#seen;
    if (seen === undefined || seen === this.#own) return;
    await this.store.barrier('lower', seen.startsWith(`${this.worker} `) ? seen : '');
  }

  /** Waits until nothing else runs. False if the run gave up, or another's barrier is up. */
  async raise(givenUp: () => boolean): Promise<boolean> {
    if (this.#own !== undefined) return false;
    const own = `${this.worker} ${randomUUID()}`;
    this.#own = own;
    this.permits.hold('critical', true);
    for (let round = 0; !givenUp(); round++) {
      if ((await this.persist(() => this.store.barrier('raise', own))) !== own) break;
      if (round === 0) await this.store.signals.send({ kind: 'beat' });
      const workers = await this.persist(() => this.store.workers.list());
      const othersRest = workers.every(
        ({ id, quietFor }) => id === this.worker || quietFor === own,
      );
      if (othersRest && this.permits.taken === 1) return true;
      await sleep(Math.min(5 * 2 ** round, 200));
    }
    await this.lower();
    return false;
  }

  async lower(): Promise<void> {
    const own = this.#own as string;
    await this.persist(() => this.store.barrier('lower', own));
    this.#own = undefined;
    this.permits.hold('critical', false);
    await this.store.signals.send({ kind: 'beat' });
  }
}
