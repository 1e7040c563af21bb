import type { Core } from './core.ts';
import type { Page } from './page.ts';

/** A live worker, as of its last heartbeat. */
export interface WorkerRecord {
  id: string;
  host: string;
  pid: number;
  state: 'running' | 'halted' | 'stopping';
  startedAt: Date;
  heartbeatAt: Date;
  jobs: string[];
  queues: string[];
  concurrency: number;
  /** How many runs it has under way. */
  running: number;
  ticker: boolean;
  /** How many milliseconds its host's clock is ahead of Redis's. */
  clockSkew: number;
}

/** `producer.workers`. */
export interface Workers {
  /** Oldest first, on one page. A worker that was killed is listed until its lock runs out. */
  list(): Promise<Page<WorkerRecord>>;
}

export function workersOf({ store }: Core): Workers {
  return {
    async list() {
      const reports = (await store.workers.list()).sort((a, b) => a.startedAt - b.startedAt);
      const items = reports.map(({ startedAt, beatAt, skew, quietFor: _, ...rest }) => ({
        ...rest,
        startedAt: new Date(startedAt),
        heartbeatAt: new Date(beatAt),
        clockSkew: skew,
      }));
      return { items, cursor: undefined };
    },
  };
}
