import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';

const script = new Script<{ action: string; token: string }, string | null>(
  'limiter/exclusive-lock',
);

/** Acquires the lock if it is free, or releases it if `token` holds it. Returns its holder. */
export async function changeExclusiveLock(
  connection: Connection,
  action: 'acquire' | 'release',
  token: string,
) {
  return (await connection.runScript(script, { action, token }))[1] ?? undefined;
}
