import type { Index, Store } from '@duly/store';

export const SCAN_PAGE_SIZE = 250;

/** Yields the ids in a schedule index page by page, so that no call blocks Redis for long. */
export async function* scanIds(store: Store, index: Index, from?: string, size = SCAN_PAGE_SIZE) {
  let after = from;
  for (let limit = size; ; limit = Math.min(limit * 4, Math.max(SCAN_PAGE_SIZE, size))) {
    const ids = await store.schedules.ids(index, after, limit);
    if (ids.length > 0) yield ids;
    if (ids.length < limit) return;
    after = ids.at(-1);
  }
}
