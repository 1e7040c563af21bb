import type { Connection } from '../redis/connection.ts';
import { readAttention } from './attention.ts';
import { addChange, type ChangesQuery, readChanges, type StoredChange } from './changes.ts';
import { readComing } from './coming.ts';
import { addTallies, type Counts, readTallies, type Span } from './tallies.ts';

/** What is kept only for people to look at. No read of it grows with the number of schedules. */
export function boardData(connection: Connection) {
  return {
    addTallies: (counts: Map<number, Counts>) => addTallies(connection, counts),
    tallies: (span: Span) => readTallies(connection, span),
    attention: (limit: number, lateAfter: number) => readAttention(connection, limit, lateAfter),
    coming: (bounds: number[], sampleSize: number) => readComing(connection, bounds, sampleSize),
    addChange: (change: StoredChange) => addChange(connection, change),
    changes: (query: ChangesQuery) => readChanges(connection, query),
  };
}
