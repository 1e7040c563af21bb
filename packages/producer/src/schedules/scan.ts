import type { Index, Store } from '@duly/store';

export const CHUNK = 250;

/** An index's ids, a chunk at a time, so that no call holds Redis for long. */
export async function* scanIds(store: Store, index: Index, from?: string, size = CHUNK) {
  let after = from;
  for (let limit = size; ; limit = Math.min(limit * 4, Math.max(CHUNK, size))) {
    const ids = await store.schedules.ids(index, after, limit);
    if (ids.length > 0) yield ids;
    if (ids.length < limit) return;
    after = ids.at(-1);
  }
}
