import { batched, chunks } from '../redis/batch.ts';
import type { Connection } from '../redis/connection.ts';
import { claimDue } from './claim.ts';
import type { Write } from './commands.ts';
import { type CommitOptions, commitWrites } from './commit.ts';
import { findOutcome, readHistory } from './history.ts';
import { countByState, type Index, idsByNext, idsIn, type Upcoming } from './indexes.ts';
import { readSchedules } from './read.ts';

/** One prefix's schedules. Single reads and commits of one turn of the event loop go together. */
export function storedSchedules(connection: Connection) {
  return {
    read: batched((ids: string[]) => readSchedules(connection, ids), 500),
    readAll: async (ids: string[]) =>
      (
        await Promise.all([...chunks(ids, 1000)].map((some) => readSchedules(connection, some)))
      ).flat(),
    commit: batched((writes: Write[]) => commitWrites(connection, writes)),
    commitAll: (writes: Write[], options: CommitOptions) =>
      commitWrites(connection, writes, options),
    claim: (limit: number, rules: readonly string[]) => claimDue(connection, limit, rules),
    history: (id: string, until: number | undefined, limit: number) =>
      readHistory(connection, id, until, limit),
    findOutcome: (id: string, runId: string, from: number) =>
      findOutcome(connection, id, runId, from),
    ids: (index: Index, after: string | undefined, limit: number) =>
      idsIn(connection, index, after, limit),
    idsByNext: (after: Upcoming | undefined, limit: number) => idsByNext(connection, after, limit),
    counts: () => countByState(connection),
  };
}
