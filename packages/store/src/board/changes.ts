import { z } from 'zod';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { decode } from '../schedules/snapshot.ts';

/** An entry in the audit log of changes that were made through the board. */
export const StoredChange = z.object({
  action: z.string(),
  scheduleId: z.string().optional(),
  runId: z.string().optional(),
  detail: z.string().optional(),
  origin: z.object({
    address: z.string(),
    forwardedFor: z.string().optional(),
    access: z.enum(['open', 'bearer', 'login']),
    user: z.string().optional(),
    agent: z.string().optional(),
  }),
});
export type StoredChange = z.infer<typeof StoredChange>;

const script = new Script<{ change: string; scheduleId?: string }>('board/add-change');

export async function addChange(connection: Connection, change: StoredChange): Promise<void> {
  const { scheduleId } = change;
  await connection.runScript(script, { change: JSON.stringify(change), scheduleId });
}

export interface ChangesQuery {
  scheduleId: string | undefined;
  /** The `position` of the first entry to return. */
  from: string | undefined;
  limit: number;
}

/** Returns entries newest first. `at` is when Redis stored each one. */
export async function readChanges(connection: Connection, query: ChangesQuery) {
  const { scheduleId, from = '+', limit } = query;
  const key = connection.keys.of(scheduleId === undefined ? 'changes' : `changes:${scheduleId}`);
  const entries = await connection.call((client) =>
    client.xrevrange(key, from, '-', 'COUNT', limit),
  );
  return entries.flatMap(([position, [, text = '']]) => {
    const change = decode(StoredChange, text, 'change').value;
    return change ? [{ position, at: Number.parseInt(position, 10), change }] : [];
  });
}
