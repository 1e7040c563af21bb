import type { Core } from './core.ts';
import type { Page } from './page.ts';

/** A live worker, as of its last heartbeat. */
export interface WorkerRecord {
  /** Each start of a worker has a new one. */
  id: string;
  /** The name of its host. */
  host: string;
  /** Its process on that host. */
  pid: number;
  /** Only a `running` worker starts runs. */
  state: 'running' | 'halted' | 'stopping';
  /** When it started. */
  startedAt: Date;
  /** Its last sign of life. One that has died is listed until its `lockDuration` has passed. */
  heartbeatAt: Date;
  /** The names of the jobs that it does. */
  jobs: string[];
  /** The queues that it serves. */
  queues: string[];
  /** The most runs that it does at once. */
  concurrency: number;
  /** How many runs it has under way. */
  running: number;
  /** Whether it turns slots into runs. */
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
