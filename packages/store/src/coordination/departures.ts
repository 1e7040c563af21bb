import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import type { WorkerReport } from './heartbeat.ts';

/** How often each worker calls `readDepartures` as a watcher. */
export const WATCH_INTERVAL_MS = 2000;

/** A worker that stopped or died within the last half minute. */
export interface Departure {
  report: WorkerReport;
  /** It left no later than this. */
  leftAt: number;
}

export interface Departures {
  now: number;
  /**
   * The time since which at least one worker has always been watching, if one is now. A period with
   * no workers, or without Redis, is no evidence that a worker has left permanently.
   */
  watchedSince: number | undefined;
  departed: Departure[];
  /** True for one watcher in each interval, which runs the checks that need only one worker. */
  hasTurn: boolean;
}

const script = new Script<
  { watcher?: string; intervalMs: number },
  [since: string | null, hasTurn: number, departed: [seenAt: number, report: string | null][]]
>('coordination/departures');

/** Lists the workers that left recently, and records that `watcher`, a worker's id, is alive. */
export async function readDepartures(
  connection: Connection,
  watcher?: string,
): Promise<Departures> {
  const args = { watcher, intervalMs: WATCH_INTERVAL_MS };
  const [now, [since, hasTurn, entries]] = await connection.runScript(script, args);
  const departed = entries.flatMap(([seenAt, report]) =>
    report ? [{ report: JSON.parse(report), leftAt: seenAt + WATCH_INTERVAL_MS }] : [],
  );
  const watchedSince = since === null ? undefined : Number(since);
  return { now, watchedSince, departed, hasTurn: hasTurn === 1 };
}
