import { z } from 'zod';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { decode } from '../schedules/snapshot.ts';

/** Something that was changed through the board. */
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

const KEPT = 10_000;
const KEPT_OF_A_SCHEDULE = { count: 100, age: 90 * 86_400_000 };

const add = defineScript<void>(
  'change',
  `
redis.call('XADD', base .. 'changes', 'MAXLEN', ${KEPT}, '*', 'change', ARGV[1])
if ARGV[2] then
  local key = base .. 'changes:' .. ARGV[2]
  redis.call('XADD', key, 'MAXLEN', ${KEPT_OF_A_SCHEDULE.count}, '*', 'change', ARGV[1])
  redis.call('PEXPIRE', key, ${KEPT_OF_A_SCHEDULE.age})
end
`,
);

export async function addChange(connection: Connection, change: StoredChange): Promise<void> {
  const { scheduleId } = change;
  await add(connection, [JSON.stringify(change), ...(scheduleId ? [scheduleId] : [])]);
}

export interface ChangesQuery {
  scheduleId: string | undefined;
  /** The `position` of the first to give. */
  from: string | undefined;
  limit: number;
}

/** Newest first, each with Redis's time. */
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
