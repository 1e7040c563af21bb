import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import type { CommandList } from '../schedules/command-list.ts';
import type { Write } from '../schedules/commands.ts';
import type { Outcome, State } from '../schedules/shapes.ts';

const MISSED_KEPT_MS = 86_400_000;

/** Keeps the indexes of schedules that need attention. A healthy run adds no command. */
export function addAttention(list: CommandList, write: Write): void {
  const { id, now, state: old } = write.before;
  if (write.definition === null) {
    for (const index of ['failing', 'owing', 'skipping', 'missed']) list.join('ZREM', index, id);
    return;
  }
  const was = old?.status && old;
  const is = write.state?.status && write.state;
  move(list, 'failing', id, was && failingSince(was), is && failingSince(is));
  move(list, 'owing', id, was && owingSince(was), is && owingSince(is));
  move(list, 'skipping', id, was && skippingSince(was), is && skippingSince(is));
  const missed = is && newlyMissed(write);
  if (missed === undefined) return;
  list.add('ZREMRANGEBYSCORE', 'missed', '-inf', now - MISSED_KEPT_MS);
  list.join('ZADD', 'missed', missed, id);
}

function move(list: CommandList, index: string, id: string, from?: number, to?: number): void {
  if (from === to) return;
  if (to === undefined) list.join('ZREM', index, id);
  else list.join('ZADD', index, to, id);
}

function failingSince({ status, failures, lastRun }: State): number | undefined {
  return failures && status !== 'finished' ? lastRun?.finishedAt : undefined;
}

export function owingSince({ owed }: State): number | undefined {
  return owed?.find(({ trigger }) => trigger === 'slot')?.start;
}

function skippingSince({ status, gap, begun, lingering }: State): number | undefined {
  if (status !== 'active' || gap?.status !== 'skipped') return undefined;
  const busySince = lingering?.length ? -Infinity : (begun?.[0]?.startedAt ?? Infinity);
  return gap.dueAt >= busySince ? gap.dueAt : undefined;
}

/** The last slot that this write records as missed, if it records any. */
export function newlyMissed({ before, state, outcomes }: Write): number | undefined {
  const last = outcomes.reduce((at, one) => Math.max(at, missedAt(one)), missedAt(state?.gap));
  return last > missedAt(before.state?.gap) ? last : undefined;
}

function missedAt(outcome: Outcome | undefined): number {
  return outcome?.status === 'missed' ? (outcome.until ?? outcome.dueAt) : -Infinity;
}

type Listed = [count: number, idsAndInstants: string[]];

const script = defineScript<[Listed, Listed, Listed, Listed]>(
  'attention',
  `
local function listed(command, index, from, to, min, max)
  return {
    redis.call('ZCOUNT', base .. index, min, max),
    redis.call(command, base .. index, from, to, 'WITHSCORES', 'LIMIT', 0, ARGV[1]),
  }
end
local late, recent = now - ARGV[2], now - ${MISSED_KEPT_MS}
return {
  listed('ZREVRANGEBYSCORE', 'failing', '+inf', '-inf', '-inf', '+inf'),
  listed('ZRANGEBYSCORE', 'owing', '-inf', late, '-inf', late),
  listed('ZRANGEBYSCORE', 'skipping', '-inf', late, '-inf', late),
  listed('ZREVRANGEBYSCORE', 'missed', '+inf', recent, recent, '+inf'),
}
`,
);

/** How many schedules each index holds, and its first few: the newest, or those longest held up. */
export async function readAttention(connection: Connection, limit: number, lateAfter: number) {
  const [now, [failing, owing, skipping, missed]] = await script(connection, [limit, lateAfter]);
  const listed = ([count, flat]: Listed) => ({
    count,
    first: flat.flatMap((id, at) => (at % 2 ? [] : [{ id, at: Number(flat[at + 1]) }])),
  });
  return {
    now,
    failing: listed(failing),
    owing: listed(owing),
    skipping: listed(skipping),
    missed: listed(missed),
  };
}
