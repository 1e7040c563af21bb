import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { Outcome } from './shapes.ts';
import { decode, decodeSnapshot, type Raw, type Snapshot } from './snapshot.ts';

// One script, so that a run that ends meanwhile is in the state or in history, and not in both.
const script = defineScript<[Raw, Raw, string[]]>(
  'history',
  `
return {
  redis.call('HGET', base .. 'definitions', ARGV[1]),
  redis.call('HGET', base .. 'states', ARGV[1]),
  redis.call('ZREVRANGEBYSCORE', base .. 'history:' .. ARGV[1], ARGV[2], '-inf', 'LIMIT', 0, ARGV[3]),
}
`,
);

/** The schedule, and its newest entries that are filed at `until` or before. */
export async function readHistory(
  connection: Connection,
  id: string,
  until: number | undefined,
  limit: number,
): Promise<{ snapshot: Snapshot; outcomes: Outcome[]; more: boolean }> {
  const [now, [definition, state, entries]] = await script(connection, [
    id,
    until ?? '+inf',
    limit,
  ]);
  return {
    snapshot: decodeSnapshot(id, now, definition, state),
    more: entries.length === limit,
    outcomes: entries.flatMap((entry) => decode(Outcome, entry, 'history').value ?? []),
  };
}

export interface Filed {
  outcome: Outcome;
  /** The stored text, by which a write takes it out again. */
  entry: string;
}

/** A run's entry. It is filed at `from`, or soon after if its ticket passed to a later slot. */
export async function findOutcome(
  connection: Connection,
  id: string,
  runId: string,
  from: number,
): Promise<Filed | undefined> {
  const key = connection.keys.of(`history:${id}`);
  const entries = await connection.call((client) =>
    client.zrangebyscore(key, from, '+inf', 'LIMIT', 0, 250),
  );
  const mark = `"runId":${JSON.stringify(runId)}`;
  const entry = entries.find((candidate) => candidate.includes(mark));
  const outcome = entry === undefined ? undefined : decode(Outcome, entry, 'history').value;
  return entry === undefined || !outcome ? undefined : { outcome, entry };
}
