import type { Definition, QueuedRun, StrandedRun } from '@duly/scheduling';
import type { Engine } from '../engine.ts';
import { whyUnserved } from '../runs/wait-reasons.ts';
import { destinationOf, queueToFollow } from './destination.ts';

/**
 * Finds a schedule's open runs that no live worker can take, in cases where the schedule's current
 * job could run. The ticker moves or ends those runs, so that they do not block later slots.
 */
export async function findStrandedRuns(
  engine: Engine,
  definition: Definition | undefined,
  runs: QueuedRun[],
): Promise<StrandedRun[]> {
  const open = runs.filter(({ state }) => state !== 'completed' && state !== 'failed');
  if (!definition || open.length === 0) return [];
  const { store, rerouter } = engine;
  const coverage = await rerouter.coverage();
  const unserved = open.filter(({ job, queue }) => !coverage.hasWorker(job, queue));
  if (unserved.length === 0) return [];

  const isServed =
    definition.queue !== undefined && coverage.canRun(definition.job, definition.queue);
  const currentQueue = isServed
    ? definition.queue
    : await queueToFollow(engine, coverage, definition);
  if (currentQueue === undefined || (await store.queues.isPaused(currentQueue))) return [];

  return Promise.all(
    unserved.map(async (run): Promise<StrandedRun> => {
      const { job, queue } = run;
      if (!coverage.isStranded(job, queue)) return { run, kind: 'recent' };
      const why = whyUnserved(coverage.live, job, queue) as string;
      const to = await destinationOf(engine, coverage, run);
      if (to === undefined) return { run, kind: 'stuck', why };
      if (!(await store.queues.isPaused(queue))) return { run, kind: 'movable' };
      return { run, kind: 'stuck', why: `${why} It could not move, because its queue is paused.` };
    }),
  );
}
