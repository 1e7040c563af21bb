import { createHash } from 'node:crypto';
import { LISTS, type List } from '@duly/store';
import type { Engine } from '../engine.ts';
import type { Coverage } from './coverage.ts';

const PAGE_SIZE = 100;
const SCAN_LEASE_MS = 6000;
/** The next scan waits this long for each run that could not move, to bound the cost of scans. */
const PAUSE_FOR_EACH_RUN_MS = 2;

const OPEN_LISTS = [...LISTS.active, ...LISTS.waiting, ...LISTS.delayed];

/**
 * Reroutes the runs of queues that have no worker at all. In a queue that has a worker, that worker
 * finds the stranded runs as it fetches them.
 */
export async function rerouteAbandonedQueues(
  engine: Engine,
  isStopping: () => boolean,
): Promise<void> {
  const { store, rerouter } = engine;
  await rerouter.finishMoves();
  const coverage = await rerouter.coverage();
  if (!coverage.isSettled) return;
  const served = new Set(coverage.expected.flatMap(({ queues }) => queues));
  const abandoned = (await store.queues.names()).filter((queue) => !served.has(queue));
  const hasRuns = await Promise.all(abandoned.map((queue) => store.queues.hasOpenRuns(queue)));
  for (const queue of abandoned.filter((_, index) => hasRuns[index])) {
    if (await store.queues.isPaused(queue)) continue;
    // The lock's name includes the routes, so a new job or route allows another scan at once.
    const lock = `scan:${await digestOfRoutes(engine, coverage)}:${queue}`;
    if (!(await store.workers.tryLock(lock, SCAN_LEASE_MS))) continue;
    let stayed = 0;
    const shouldContinue = async () => {
      await store.workers.extendLock(lock, SCAN_LEASE_MS);
      return !isStopping();
    };
    for (const list of OPEN_LISTS) stayed += await rerouteList(engine, queue, list, shouldContinue);
    await store.workers.extendLock(lock, isStopping() ? 1 : 1 + stayed * PAUSE_FOR_EACH_RUN_MS);
  }
}

/** Returns the number of runs that did not move. */
async function rerouteList(
  { store, rerouter }: Engine,
  queue: string,
  list: List,
  shouldContinue: () => Promise<boolean>,
): Promise<number> {
  let stayed = 0;
  while (await shouldContinue()) {
    const runs = await store.runs.page(queue, list, stayed, PAGE_SIZE);
    const moved = await Promise.all(runs.map((run) => run && rerouter.reroute(run)));
    stayed += moved.filter((to) => to === undefined).length;
    if (runs.length < PAGE_SIZE) break;
  }
  return stayed;
}

async function digestOfRoutes({ routes }: Engine, coverage: Coverage): Promise<string> {
  const jobs = [...new Set(coverage.live.flatMap((worker) => worker.jobs))].sort();
  await routes.load(jobs);
  const usable = jobs
    .map((job) => [job, routes.cached(job)?.queue ?? ''] as const)
    .filter(([job, queue]) => coverage.canRun(job, queue));
  return createHash('sha256').update(JSON.stringify(usable)).digest('hex').slice(0, 12);
}
