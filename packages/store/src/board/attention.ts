import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import type { Command, Write } from '../schedules/commands.ts';
import type { Outcome, State } from '../schedules/shapes.ts';

const MISSED_KEPT_MS = 86_400_000;

/** The instant by which each index lists a schedule, if it lists it. */
const INDEXES: Record<string, (state: State) => number | undefined> = {
  failing: ({ status, failures, lastRun }) =>
    failures && status !== 'finished' ? lastRun?.finishedAt : undefined,
  owing: ({ owed }) => owed?.find(({ trigger }) => trigger === 'slot')?.start,
  skipping({ status, gap, begun, lingering }) {
    const busySince = lingering?.length ? -Infinity : (begun?.[0]?.startedAt ?? Infinity);
    const skips = status === 'active' && gap?.status === 'skipped' && gap.dueAt >= busySince;
    return skips ? gap.dueAt : undefined;
  },
};

const ENTRIES = Object.entries(INDEXES);

/** Keeps the indexes of schedules that need attention. A healthy run adds no command. */
export function attentionCommands({ before, definition, state, outcomes }: Write): Command[] {
  const { id, now } = before;
  if (definition === null) {
    return [...Object.keys(INDEXES), 'missed'].map((index) => ['ZREM', index, id]);
  }
  const commands: Command[] = [];
  for (const [index, since] of ENTRIES) {
    const was = before.state?.status && since(before.state);
    const is = state?.status && since(state);
    if (was !== is) commands.push(is === undefined ? ['ZREM', index, id] : ['ZADD', index, is, id]);
  }
  const missed = lastMissed([state?.gap, ...outcomes]);
  if (state?.status && missed > lastMissed([before.state?.gap])) {
    commands.push(
      ['ZREMRANGEBYSCORE', 'missed', '-inf', now - MISSED_KEPT_MS],
      ['ZADD', 'missed', missed, id],
    );
  }
  return commands;
}

export function lastMissed(outcomes: (Outcome | undefined)[]): number {
  return outcomes.reduce(
    (last, one) => (one?.status === 'missed' ? Math.max(last, one.until ?? one.dueAt) : last),
    -Infinity,
  );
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
