import { DulyError, show } from '@duly/errors';
import { checkInteger } from '@duly/job';
import type { z } from 'zod';

const MAX_LIMIT = 1000;

/** Which page of a list to give. Default: the first. */
export interface PageOptions {
  /** The most items to give, up to 1,000. Default 100. */
  limit?: number;
  /** From the page before, which was asked for with the same filters. */
  cursor?: string;
}

/** A part of a list. Pages are read one by one, so together they are not of one instant. */
export interface Page<T> {
  /** It may hold fewer than `limit`, even none, while there is still a cursor. */
  items: T[];
  /** `undefined` on the last page. */
  cursor: string | undefined;
}

export const PAGE_OPTIONS = ['limit', 'cursor'];

export function readLimit(limit: unknown = 100): number {
  if (typeof limit === 'number' && limit > MAX_LIMIT) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `limit is ${limit}, and a page holds at most ${MAX_LIMIT} items. Follow the cursor for more.`,
    );
  }
  return checkInteger(limit, 'limit', 1, MAX_LIMIT);
}

export function writeCursor(position: unknown): string {
  return Buffer.from(JSON.stringify(position)).toString('base64url');
}

export function readCursor<T>(cursor: unknown, shape: z.ZodType<T>): T | undefined {
  if (cursor === undefined || cursor === null) return undefined;
  try {
    return shape.parse(JSON.parse(Buffer.from(cursor as string, 'base64url').toString()));
  } catch {
    throw new DulyError(
      'INVALID_OPTION',
      `cursor ${show(cursor)} is not one that this list gave. Leave it out to start from the top.`,
    );
  }
}
