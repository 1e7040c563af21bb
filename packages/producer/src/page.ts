import { checkInteger, DulyError, show } from '@duly/errors';
import type { z } from 'zod';

const MAX_LIMIT = 1000;

/** Which page of a list to return. Default: the first. */
export interface PageOptions {
  /** The maximum number of items to return, up to 1,000. Default 100. */
  limit?: number;
  /** The `cursor` of the previous page, which must have been requested with the same filters. */
  cursor?: string;
}

/** One page of a list. Pages are read separately, so they are not a consistent snapshot. */
export interface Page<T> {
  /** The page's items. There may be fewer than `limit`, or none, even when more pages follow. */
  items: T[];
  /** Pass this to get the next page. It is `undefined` on the last page. */
  cursor: string | undefined;
}

export const PAGE_OPTIONS = ['limit', 'cursor'];

/** Validates the paging options. `after` is the position that `writeCursor` put in the cursor. */
export function readPage<T>({ limit, cursor }: PageOptions, position: z.ZodType<T>) {
  return { limit: readLimit(limit), after: readCursor(cursor, position) };
}

function readLimit(limit: unknown = 100): number {
  if (typeof limit === 'number' && limit > MAX_LIMIT) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `limit is ${limit}, and a page holds at most ${MAX_LIMIT} items. Follow the cursor for more.`,
    );
  }
  return checkInteger(limit, 'limit', 1, MAX_LIMIT);
}

/** Makes a page of the first `limit` positions. `read` returns their items. */
export async function pageOf<Position, Item>(
  positions: Position[],
  limit: number,
  read: (positions: Position[]) => Item[] | Promise<Item[]>,
): Promise<Page<Item>> {
  return {
    items: await read(positions.slice(0, limit)),
    cursor: positions.length > limit ? writeCursor(positions[limit - 1]) : undefined,
  };
}

export function writeCursor(position: unknown): string {
  return Buffer.from(JSON.stringify(position)).toString('base64url');
}

function readCursor<T>(cursor: unknown, shape: z.ZodType<T>): T | undefined {
  if (cursor === undefined || cursor === null) return undefined;
  try {
    return shape.parse(JSON.parse(Buffer.from(cursor as string, 'base64url').toString()));
  } catch {
    throw new DulyError(
      'INVALID_OPTION',
      `cursor ${show(cursor)} was not returned by this list. Leave it out to get the first page.`,
    );
  }
}
