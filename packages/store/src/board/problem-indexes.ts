import { chunks } from '@duly/runtime';
import type { Outcome, State } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import type { CommandList } from '../schedules/command-list.ts';
import type { Write } from '../schedules/write.ts';

const MISSED_KEPT_MS = 86_400_000;

/** Updates the indexes of schedules that have a problem. A healthy run adds no command. */
export function updateProblemIndexes(list: CommandList, write: Write): void {
  const { id, now, state: old } = write.before;
  if (write.definition === null) {
    for (const index of ['failing', 'owing', 'skipping', 'missed']) list.join('ZREM', index, id);
    return;
  }
  const was = old?.status && old;
  const is = write.state?.status && write.state;
  updateIndex(list, 'failing', id, was && failingSince(was), is && failingSince(is));
  updateIndex(list, 'owing', id, was && backlogSince(was), is && backlogSince(is));
  updateIndex(list, 'skipping', id, was && skippingSince(was), is && skippingSince(is));
  const missed = is && newlyMissed(write);
  if (missed === undefined) return;
  list.add('ZREMRANGEBYSCORE', 'missed', '-inf', now - MISSED_KEPT_MS);
  list.join('ZADD', 'missed', missed, id);
}

function updateIndex(
  list: CommandList,
  index: string,
  id: string,
  from?: number,
  to?: number,
): void {
  if (from === to) return;
  if (to === undefined) list.join('ZREM', index, id);
  else list.join('ZADD', index, to, id);
}

function failingSince({ status, failures, lastRun }: State): number | undefined {
  return failures && status !== 'finished' ? lastRun?.finishedAt : undefined;
}

export function backlogSince({ backlog }: State): number | undefined {
  return backlog?.find(({ trigger }) => trigger === 'slot')?.start;
}

function skippingSince({ status, gap, activeRuns, abandoned }: State): number | undefined {
  if (status !== 'active' || gap?.status !== 'skipped') return undefined;
  const busySince = abandoned?.length ? -Infinity : (activeRuns?.[0]?.startedAt ?? Infinity);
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

const script = new Script<
  { limit: number; lateAfterMs: number; missedWithinMs: number },
  [Listed, Listed, Listed, Listed]
>('board/read-problems');

/** Reads each index's size and first members: the latest failures or misses, or longest delays. */
export async function readProblems(connection: Connection, limit: number, lateAfter: number) {
  const args = { limit, lateAfterMs: lateAfter, missedWithinMs: MISSED_KEPT_MS };
  const [now, [failing, backlogged, skipping, missed]] = await connection.runScript(script, args);
  const listed = ([count, flat]: Listed) => ({
    count,
    first: Array.from(chunks(flat, 2), ([id = '', at]) => ({ id, at: Number(at) })),
  });
  return {
    now,
    failing: listed(failing),
    backlogged: listed(backlogged),
    skipping: listed(skipping),
    missed: listed(missed),
  };
}
