import { checkName, optional } from '@duly/job';
import type { Store, StoredChange } from '@duly/store';
import { z } from 'zod';
import { type Page, type PageOptions, readCursor, readLimit, writeCursor } from '../page.ts';

/** Something that was changed through the board: what, when and from where. */
export interface ChangeRecord extends StoredChange {
  at: Date;
}

/** Newest first: the last 10,000, or a schedule's last 100. */
export async function listChanges(
  store: Store,
  filter: PageOptions & { scheduleId?: string } = {},
): Promise<Page<ChangeRecord>> {
  const limit = readLimit(filter.limit);
  const entries = await store.board.changes({
    scheduleId: optional(filter.scheduleId, (id) => checkName(id, 'scheduleId')),
    from: readCursor(filter.cursor, z.string().regex(/^\d{1,15}-\d{1,15}$/)),
    limit: limit + 1,
  });
  const next = entries[limit];
  return {
    items: entries.slice(0, limit).map(({ at, change }) => ({ at: new Date(at), ...change })),
    cursor: next && writeCursor(next.position),
  };
}
