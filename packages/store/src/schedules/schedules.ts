import { batched } from '@duly/runtime';
import type { Connection } from '../redis/connection.ts';
import { claimDue } from './claim.ts';
import { commitWrites } from './commit.ts';
import { findOutcome, readHistory } from './history.ts';
import { countByState, idsByNext, idsIn } from './indexes.ts';
import { readAllSchedules, readRetired, readSchedules } from './read.ts';
import type { Write } from './write.ts';

/** One prefix's schedules. `read`, `commit` and `retired` batch the calls of an event loop turn. */
export function storedSchedules(connection: Connection) {
  return {
    read: batched((ids: string[]) => readSchedules(connection, ids), { maxSize: 500 }),
    readAll: readAllSchedules.bind(null, connection),
    commit: batched((writes: Write[]) => commitWrites(connection, writes)),
    commitAll: commitWrites.bind(null, connection),
    claim: claimDue.bind(null, connection),
    history: readHistory.bind(null, connection),
    findOutcome: findOutcome.bind(null, connection),
    ids: idsIn.bind(null, connection),
    idsByNext: idsByNext.bind(null, connection),
    retired: batched((ids: string[]) => readRetired(connection, ids), { maxSize: 500 }),
    counts: () => countByState(connection),
  };
}
