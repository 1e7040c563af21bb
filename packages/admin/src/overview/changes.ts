import { checkName, optional } from '@duly/errors';
import { type Page, type PageOptions, readPage, writeCursor } from '@duly/producer';
import type { Store, StoredChange } from '@duly/store';
import { z } from 'zod';

/** An entry in the board's audit log: what was changed, when and from where. */
export interface ChangeRecord extends StoredChange {
  at: Date;
}

/** Lists changes, newest first. The last 10,000 are kept, and the last 100 for each schedule. */
export async function listChanges(
  store: Store,
  filter: PageOptions & { scheduleId?: string } = {},
): Promise<Page<ChangeRecord>> {
  const { limit, after } = readPage(filter, z.string().regex(/^\d{1,15}-\d{1,15}$/));
  const entries = await store.board.changes({
    scheduleId: optional(filter.scheduleId, (id) => checkName(id, 'scheduleId')),
    from: after,
    limit: limit + 1,
  });
  const next = entries[limit];
  return {
    items: entries.slice(0, limit).map(({ at, change }) => ({ at: new Date(at), ...change })),
    cursor: next && writeCursor(next.position),
  };
}
