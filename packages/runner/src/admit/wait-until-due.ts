import { setLongTimeout } from '@duly/runtime';
import type { Store } from '@duly/store';
import type { Disposition } from '../complete/run-recorder.ts';

const MAX_SLEEP_MS = 250;

/**
 * Keeps a run from starting before `at` by Redis's clock. BullMQ ends delays by the worker's clock,
 * which may be ahead. A short remainder is slept here, and a longer one postpones the run.
 */
export async function waitUntilDue(store: Store, at: number): Promise<Disposition | undefined> {
  for (;;) {
    const left = at - store.clock.now();
    if (left <= 0) return undefined; // safeguard: redis-clock
    if (left > MAX_SLEEP_MS) return { kind: 'postpone', ms: left };
    await new Promise<void>((resolve) => setLongTimeout(left, resolve));
  }
}
