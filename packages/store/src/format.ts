import { DulyError } from '@duly/errors';
import { Script } from './redis/script.ts';

/** The version of the stored format. Raising it requires a migration from each earlier version. */
export const FORMAT = 1;

export const readFormat = new Script<{ supportedFormat: number }, string | null>('read-format');

export function refuseNewerFormat(stored: string | null): void {
  if (stored === null || Number(stored) <= FORMAT) return;
  throw new DulyError(
    'NEWER_FORMAT',
    `The data under this prefix has format ${stored}, and this version of Duly reads up to ${FORMAT}. Nothing was changed. Upgrade Duly, or use another prefix.`,
  );
}
