import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { nextMember, readNextMember } from '../schedules/indexes.ts';

const script = new Script<
  { sampleSize: number; bounds: string[] },
  [before: number[], sample: string[]]
>('board/read-upcoming');

/**
 * Counts the schedules whose next slot is between each two adjacent `bounds`. `total` counts all
 * whose next slot is before the last bound, and `sample` is spread evenly over those.
 */
export async function readUpcoming(connection: Connection, bounds: number[], sampleSize: number) {
  const args = { sampleSize, bounds: bounds.map((at) => nextMember(at, '')) };
  const [, [before, sample]] = await connection.runScript(script, args);
  return {
    counts: before.slice(1).map((count, at) => count - (before[at] as number)),
    total: before.at(-1) ?? 0,
    sample: sample.map(readNextMember),
  };
}
