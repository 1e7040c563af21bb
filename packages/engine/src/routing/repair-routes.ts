import type { Route } from '@duly/scheduling';
import type { WorkerReport } from '@duly/store';
import type { Engine } from '../engine.ts';
import { isNewer, serves } from './coverage.ts';

/**
 * Restores the stored routes of `worker`'s jobs. Every worker overwrites the routes of its jobs
 * when it starts, so one that has left for good, such as a canary, can leave wrong routes behind.
 */
export async function repairRoutes(
  { store, rerouter }: Engine,
  worker: Pick<WorkerReport, 'id' | 'startedAt' | 'queues'>,
  routes: Map<string, Route>,
): Promise<void> {
  const served = [...routes].filter(([, { queue }]) => worker.queues.includes(queue));
  if (served.length === 0) return;
  const stored = await store.routes.get(served.map(([job]) => job));
  const differing = served.flatMap(([job, own], index) => {
    const { queue, priority } = stored[index] ?? own;
    return queue === own.queue && priority === own.priority ? [] : [{ job, own, queue }];
  });
  if (differing.length === 0) return;

  const coverage = await rerouter.coverage();
  const outdated = differing.filter(({ job, own, queue }) =>
    queue === own.queue
      ? coverage.isSettled &&
        !coverage.expected.some((other) => serves(other, job, queue) && isNewer(other, worker))
      : coverage.isStranded(job, queue),
  );
  await store.routes.set(new Map(outdated.map(({ job, own }) => [job, own])), true);
}
