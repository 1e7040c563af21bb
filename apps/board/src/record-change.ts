import { messageOf } from '@duly/errors';
import type { Core } from '@duly/producer';
import type { StoredChange } from '@duly/store';
import type { Request } from 'express';
import { visitorOf } from './access/visitor.ts';

export type Change = Omit<StoredChange, 'origin'>;

const brief = (text: string | undefined, length = 200) => text?.slice(0, length) || undefined;

/** Where a request comes from. Ask before answering, since a closed socket has no address. */
export function originOf(request: Request): StoredChange['origin'] {
  const { access, user } = visitorOf(request);
  return {
    address: request.ip ?? 'unknown',
    forwardedFor: brief(request.get('X-Forwarded-For')),
    access,
    user: brief(user === undefined ? undefined : String(user)),
    agent: brief(request.get('User-Agent')),
  };
}

/** The change has been made by now, so a record that cannot be stored goes to the log. */
export async function recordChange({ store, logger }: Core, given: StoredChange): Promise<void> {
  const change = { ...given, detail: brief(given.detail, 1000) };
  await store.board.addChange(change).catch((error) => {
    logger.warn({ change }, `A change was made but could not be recorded: ${messageOf(error)}`);
  });
}
