import type { Departures, Store, WorkerReport } from '@duly/store';

/** A worker that returns within this time has only restarted, so its work is not reassigned. */
export const RESTART_GRACE_MS = 15_000;

/** Which jobs and queues the live workers serve, and which ones restarting workers served. */
export class Coverage {
  readonly live: WorkerReport[];
  /** The live workers, and those that may only be restarting. */
  readonly expected: WorkerReport[];
  /** False until workers have been up for a whole grace period, since more may be starting. */
  readonly isSettled: boolean;

  constructor(live: WorkerReport[], { now, watchedSince = now, departed }: Departures) {
    const restarting = departed.filter(({ leftAt }) => leftAt + RESTART_GRACE_MS > now);
    this.live = live;
    this.expected = [...live, ...restarting.map(({ report }) => report)];
    this.isSettled = watchedSince + RESTART_GRACE_MS <= now;
  }

  static async read({ workers }: Store): Promise<Coverage> {
    // In this order, a worker that leaves between the two reads appears in at least one of them.
    const live = await workers.list();
    return new Coverage(live, await workers.departures());
  }

  /** Whether a live worker has this job and this queue, even if it is halted or stopping. */
  hasWorker(job: string, queue: string): boolean {
    return this.live.some((worker) => serves(worker, job, queue));
  }

  /** Whether a live worker would start a run of this job from this queue. */
  canRun(job: string, queue: string): boolean {
    return this.live.some((worker) => worker.state === 'running' && serves(worker, job, queue));
  }

  /** Whether no worker has served this job on this queue for a whole grace period. */
  isStranded(job: string, queue: string): boolean {
    return this.isSettled && !this.expected.some((worker) => serves(worker, job, queue));
  }
}

export function serves(worker: WorkerReport, job: string, queue: string): boolean {
  return worker.queues.includes(queue) && worker.jobs.includes(job);
}

type WorkerStart = Pick<WorkerReport, 'id' | 'startedAt'>;

/** Whether `worker` started later than `other`. The id breaks a tie within one millisecond. */
export function isNewer(worker: WorkerStart, other: WorkerStart): boolean {
  if (worker.startedAt === other.startedAt) return worker.id > other.id;
  return worker.startedAt > other.startedAt;
}
