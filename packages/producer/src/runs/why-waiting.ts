import { show } from '@duly/errors';
import type { WorkerReport } from '@duly/store';
import type { Core } from '../core.ts';
import type { RunRecord } from './record.ts';

/** Gives a reason to each waiting run that no live worker can take. */
export async function explainWaits({ store }: Core, records: RunRecord[]): Promise<RunRecord[]> {
  const waiting = records.filter(
    ({ status, reason, job }) => status === 'waiting' && !reason && job,
  );
  if (waiting.length === 0) return records;
  const queues = [...new Set(waiting.map(({ queue }) => queue as string))];
  const [workers, paused] = await Promise.all([
    store.workers.list(),
    Promise.all(queues.map((name) => store.queues.isPaused(name))),
  ]);
  for (const record of waiting) {
    const { job = '', queue = '' } = record;
    const reason = paused[queues.indexOf(queue)]
      ? `The queue ${show(queue)} is paused.`
      : whyUnserved(workers, job, queue);
    if (reason) record.reason = reason;
  }
  return records;
}

export function whyUnserved(
  workers: WorkerReport[],
  job: string,
  queue: string,
): string | undefined {
  if (workers.length === 0) return 'No worker is running.';
  const knowing = workers.filter(({ jobs }) => jobs.includes(job));
  if (knowing.length === 0) return `No worker knows the job ${show(job)}.`;
  const serving = knowing.filter(({ queues }) => queues.includes(queue));
  if (serving.length === 0) return `No worker of this job serves the queue ${show(queue)}.`;
  if (serving.some(({ state }) => state === 'running')) return undefined;
  return 'Every worker that could take it is halted or stopping.';
}
