import { readAttention } from '@duly/admin';
import type { Backend } from '../api/route.ts';
import { queuePath } from '../queues/paths.ts';
import { runSummary } from './runs.ts';
import { scheduleSummary } from './schedules.ts';

const DAY = 86_400_000;

export type Overview = Awaited<ReturnType<typeof overview>>;

export async function overview({ engine, producer }: Backend, shown: number) {
  const [attention, counts, workers, queues, failed, coming] = await Promise.all([
    readAttention(engine, shown),
    producer.schedules.counts(),
    producer.workers.list(),
    producer.queues.list({ limit: 50 }),
    producer.runs.list({ status: 'failed', limit: 25, scanLimit: 25 }),
    producer.schedules.list({ sort: 'nextRunAt', limit: 6, scanLimit: 6 }),
  ]);
  const since = engine.store.clock.now() - DAY;
  return {
    attention,
    counts,
    workers: workers.items.map(({ jobs: _, ...worker }) => worker),
    queues: queues.items.map((queue) => ({ ...queue, path: queuePath(engine.store, queue.name) })),
    moreQueues: queues.cursor !== undefined,
    /** One-off runs only. A failing schedule is listed in `attention` until it succeeds. */
    failedRuns: failed.items
      .filter(({ scheduleId, finishedAt }) => !scheduleId && Number(finishedAt) > since)
      .slice(0, shown)
      .map(runSummary),
    coming: coming.items.filter(({ nextRunAt }) => nextRunAt).map(scheduleSummary),
  };
}
