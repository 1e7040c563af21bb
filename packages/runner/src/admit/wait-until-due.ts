import { setLongTimeout } from '@duly/runtime';
import type { Store } from '@duly/store';
import type { Disposition } from '../complete/run-recorder.ts';

const MAX_SLEEP_MS = 250;

/**
 * Keeps a run from starting before `at` by Redis's clock. A delay can be ended by another clock:
 * that of a worker of version 0.1, or of the queue's node in a cluster. A short remainder is slept
 * here, and a longer one suspends the run.
 */
export async function waitUntilDue(store: Store, at: number): Promise<Disposition | undefined> {
  for (;;) {
    const left = at - store.clock.now();
    if (left <= 0) return undefined; // safeguard: redis-clock
    if (left > MAX_SLEEP_MS) return { kind: 'suspend', ms: left };
    await new Promise<void>((resolve) => setLongTimeout(left, resolve));
  }
}
