import { show } from '@duly/errors';
import type { WorkerReport } from '@duly/store';
import type { Engine } from '../engine.ts';
import { serves } from '../routing/coverage.ts';
import { hasEnded, type RunRecord } from './record.ts';

type Explained = Pick<RunRecord, 'status' | 'reason' | 'job' | 'queue'>;

/** Sets `reason` on each open run that is held up by a paused queue or by a lack of workers. */
export async function explainWaits<T extends Explained>(
  { store }: Engine,
  records: T[],
): Promise<T[]> {
  const open = records.filter((record) => !hasEnded(record) && record.job !== undefined);
  if (open.length === 0) return records;
  const queues = [...new Set(open.map(({ queue }) => queue as string))];
  const [workers, paused] = await Promise.all([
    store.workers.list(),
    Promise.all(queues.map((name) => store.queues.isPaused(name))),
  ]);
  for (const record of open) {
    const { status, job = '', queue = '' } = record;
    const hasWorker = workers.some((worker) => serves(worker, job, queue));
    const unserved = whyUnserved(workers, job, queue);
    if (record.reason || (status === 'running' && hasWorker)) continue;
    const isPaused = status !== 'running' && paused[queues.indexOf(queue)];
    const reason = isPaused ? `The queue ${show(queue)} is paused.` : unserved;
    if (reason) record.reason = reason;
  }
  return records;
}

/** Explains why no worker can start this job from this queue. Returns undefined if one can. */
export function whyUnserved(
  workers: WorkerReport[],
  job: string,
  queue: string,
): string | undefined {
  if (workers.length === 0) return 'No worker is running.';
  const withJob = workers.filter(({ jobs }) => jobs.includes(job));
  if (withJob.length === 0) return `No worker knows the job ${show(job)}.`;
  const serving = withJob.filter(({ queues }) => queues.includes(queue));
  if (serving.length === 0) return `No worker of this job serves the queue ${show(queue)}.`;
  if (serving.some(({ state }) => state === 'running')) return undefined;
  return 'Every worker that could take it is halted or stopping.';
}
