import { type ScheduleStatus, STATES } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';

/** A set of schedules whose ids Redis keeps in order. */
export type Index =
  { states: readonly ScheduleStatus[] } | { tag: string } | { source: string } | { retiring: true };

const TIME_WIDTH = 11;
const HALF = 36 ** 5;

/** A member of `next`. It includes the time, so that a page can resume among equal times. */
export function nextMember(at: number, id: string): string {
  // The time is converted in two halves, because `toString(36)` is fast only for small integers.
  const time = Math.max(at, 0);
  const high = Math.floor(time / HALF)
    .toString(36)
    .padStart(TIME_WIDTH - 5, '0');
  return high + ((time % HALF) | 0).toString(36).padStart(5, '0') + id;
}

export function readNextMember(member: string): Upcoming {
  return { id: member.slice(TIME_WIDTH), at: Number.parseInt(member.slice(0, TIME_WIDTH), 36) };
}

/** Up to `limit` ids after `after`, in the order of their bytes. */
export async function idsIn(
  connection: Connection,
  index: Index,
  after: string | undefined,
  limit: number,
): Promise<string[]> {
  const lists = await Promise.all(keysOf(index).map((key) => range(connection, key, after, limit)));
  const filled = lists.filter((ids) => ids.length > 0);
  if (filled.length < 2) return filled[0] ?? [];
  const ids = [...new Set(filled.flat())].map((id) => Buffer.from(id));
  return ids.sort(Buffer.compare).slice(0, limit).map(String);
}

export interface Upcoming {
  id: string;
  at: number;
}

/** Up to `limit` schedules by their next slot. */
export async function idsByNext(
  connection: Connection,
  after: Upcoming | undefined,
  limit: number,
): Promise<Upcoming[]> {
  const members = await range(connection, 'next', after && nextMember(after.at, after.id), limit);
  return members.map(readNextMember);
}

export async function countByState(connection: Connection) {
  const counts = await connection.call((client) =>
    Promise.all(
      STATES.map(async (state) => [state, await client.zcard(connection.keys.of(`ids:${state}`))]),
    ),
  );
  return Object.fromEntries(counts) as Record<ScheduleStatus, number>;
}

function keysOf(index: Index): string[] {
  if ('states' in index) return index.states.map((state) => `ids:${state}`);
  if ('tag' in index) return [`tag:${index.tag}`];
  return 'source' in index ? [`source:${index.source}`] : ['retiring'];
}

function range(connection: Connection, key: string, after: string | undefined, limit: number) {
  const from = after === undefined ? '-' : `(${after}`;
  return connection.call((client) =>
    client.zrangebylex(connection.keys.of(key), from, '+', 'LIMIT', 0, limit),
  );
}
