import { alarm } from '@duly/producer';
import type { Store } from '@duly/store';
import type { Exit } from './books.ts';

const MAX_SLEEP_MS = 250;

/** BullMQ ends delays by the worker's clock, which may be ahead of Redis's. */
export async function waitUntilDue(store: Store, at: number): Promise<Exit | undefined> {
  for (;;) {
    const left = at - store.clock.now();
    if (left <= 0) return undefined;
    if (left > MAX_SLEEP_MS) return { kind: 'postpone', ms: left };
    await new Promise<void>((resolve) => alarm(left, resolve));
  }
}
