import { Outcome, type RecordedOutcome, type Snapshot } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { decode, decodeSnapshot, type Raw } from './snapshot.ts';

const script = new Script<
  { id: string; latest: number | '+inf'; limit: number },
  [definition: Raw, state: Raw, entries: string[]]
>('schedules/read-history');

/** Reads a schedule, and its newest records whose position in history is at most `until`. */
export async function readHistory(
  connection: Connection,
  id: string,
  until: number | undefined,
  limit: number,
): Promise<{ snapshot: Snapshot; outcomes: Outcome[]; more: boolean }> {
  const args = { id, latest: until ?? '+inf', limit } as const;
  const [now, [definition, state, entries]] = await connection.runScript(script, args);
  return {
    snapshot: decodeSnapshot(id, now, definition, state),
    more: entries.length === limit,
    outcomes: entries.flatMap((entry) => decode(Outcome, entry, 'history').value ?? []),
  };
}

/** Finds a run's record. Its position is `from`, or a little later if the run took a later slot. */
export async function findOutcome(
  connection: Connection,
  id: string,
  runId: string,
  from: number,
): Promise<RecordedOutcome | undefined> {
  const key = connection.keys.of(`history:${id}`);
  const entries = await connection.call((client) =>
    client.zrangebyscore(key, from, '+inf', 'LIMIT', 0, 250),
  );
  const field = `"runId":${JSON.stringify(runId)}`;
  const entry = entries.find((candidate) => candidate.includes(field));
  const outcome = entry === undefined ? undefined : decode(Outcome, entry, 'history').value;
  return entry === undefined || !outcome ? undefined : { outcome, entry };
}
