import type { Engine } from '@duly/engine';
import type { WorkerReport } from '@duly/store';
import type { Page } from './page.ts';

/** A live worker, as of its last heartbeat. */
export interface WorkerRecord {
  /** The worker's id, which is new each time a worker starts. */
  id: string;
  /** The name of the worker's host. */
  host: string;
  /** The worker's process id on that host. */
  pid: number;
  /** Only a `running` worker starts runs. */
  state: 'running' | 'halted' | 'stopping';
  /** When the worker started. */
  startedAt: Date;
  /** The time of the last heartbeat. A dead worker stays listed for its `lockDuration`. */
  heartbeatAt: Date;
  /** The names of the jobs that the worker can run. */
  jobs: string[];
  /** The queues that the worker serves. */
  queues: string[];
  /** The maximum number of runs that the worker executes at once. */
  concurrency: number;
  /** How many runs the worker has in progress, including the `abandoned` ones. */
  running: number;
  /** How many handlers are still running although their signals have been aborted. */
  abandoned: number;
  /** Whether the worker runs a ticker, which turns slots into runs. */
  ticker: boolean;
  /** How many milliseconds the clock of the worker's host is ahead of Redis's clock. */
  clockSkew: number;
}

/** The type of `producer.workers`. */
export interface Workers {
  /** Lists the workers on one page, oldest first. A killed worker stays until its lock expires. */
  list(): Promise<Page<WorkerRecord>>;
}

export function workersOf({ store }: Engine): Workers {
  return {
    async list() {
      const reports = (await store.workers.list()).sort((a, b) => a.startedAt - b.startedAt);
      return { items: reports.map(recordOf), cursor: undefined };
    },
  };
}

function recordOf(report: WorkerReport): WorkerRecord {
  const { id, host, pid, state, jobs, queues, concurrency, running, ticker } = report;
  return {
    ...{ id, host, pid, state, jobs, queues, concurrency, running, ticker },
    abandoned: report.abandoned?.count ?? 0,
    startedAt: new Date(report.startedAt),
    heartbeatAt: new Date(report.beatAt),
    clockSkew: report.skew,
  };
}
