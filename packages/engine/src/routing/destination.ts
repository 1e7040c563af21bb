import { DEFAULT_QUEUE } from '@duly/job';
import type { StoredRun } from '@duly/scheduling';
import { isForeignId, type Store } from '@duly/store';
import type { Coverage } from './coverage.ts';
import type { Routes } from './routes.ts';

export interface RoutingDependencies {
  store: Store;
  routes: Routes;
}

/** Returns the queue that the run's job has moved to, if the run is allowed to follow it. */
export async function destinationOf(deps: RoutingDependencies, coverage: Coverage, run: StoredRun) {
  const { runId, job, queue, data } = run;
  // Whoever added a job in Bull Board chose its queue.
  if (isForeignId(runId)) return undefined;
  return queueToFollow(deps, coverage, { job, queue, pinned: data.pinned });
}

/**
 * Returns the job's current queue, if a worker serves it and work may move there from `queue`. A
 * worker that has the job but was configured to serve other queues must not receive its runs.
 */
export async function queueToFollow(
  { routes, store }: RoutingDependencies,
  coverage: Coverage,
  { job, queue, pinned }: { job: string; queue?: string; pinned?: boolean },
): Promise<string | undefined> {
  if (pinned || !coverage.live.some(({ jobs }) => jobs.includes(job))) return undefined;
  await routes.load([job]);
  const current = routes.cached(job)?.queue;
  if (current === undefined || current === queue || !coverage.canRun(job, current))
    return undefined;
  if (pinned === false || queue === undefined || queue === DEFAULT_QUEUE) return current;
  // Version 0.1 does not store `pinned`. If the queue was never the job's, the caller chose it.
  return (await store.routes.wasRegistered(job, queue)) ? current : undefined;
}
