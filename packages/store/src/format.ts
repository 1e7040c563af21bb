import { DulyError } from '@duly/errors';
import type { Connection } from './redis/connection.ts';
import { defineScript } from './redis/script.ts';

/** The version of everything stored. Raising it needs a migration from each earlier one. */
export const FORMAT = 1;

// `pcall`, because a Redis that is full or a replica can still be read.
const script = defineScript<string | null>(
  'format',
  `
local format = redis.call('HGET', base .. 'meta', 'format')
if not format then redis.pcall('HSET', base .. 'meta', 'format', ARGV[1]) end
return format
`,
);

export async function checkFormat(connection: Connection): Promise<void> {
  const [, stored] = await script.unguarded(connection, [FORMAT]);
  refuseNewer(stored);
}

export function refuseNewer(stored: string | null): void {
  if (stored === null || Number(stored) <= FORMAT) return;
  throw new DulyError(
    'NEWER_FORMAT',
    `The data under this prefix has format ${stored}, and this version of Duly reads up to ${FORMAT}. Nothing was changed. Upgrade Duly, or use another prefix.`,
  );
}
