import { readAttention } from '@duly/producer';
import type { Reader } from '../api/route.ts';
import { queuePath } from '../queues/paths.ts';
import { briefRun } from './runs.ts';
import { briefSchedule } from './schedules.ts';

const DAY = 86_400_000;

export type Overview = Awaited<ReturnType<typeof overview>>;

export async function overview({ core, producer }: Reader, shown: number) {
  const [attention, counts, workers, queues, failed, coming] = await Promise.all([
    readAttention(core, shown),
    producer.schedules.counts(),
    producer.workers.list(),
    producer.queues.list({ limit: 50 }),
    producer.runs.list({ status: 'failed', limit: 25, scanLimit: 25 }),
    producer.schedules.list({ sort: 'nextRunAt', limit: 6, scanLimit: 6 }),
  ]);
  const since = core.store.clock.now() - DAY;
  return {
    attention,
    counts,
    workers: workers.items.map(({ jobs: _, ...worker }) => worker),
    queues: queues.items.map((queue) => ({ ...queue, path: queuePath(core.store, queue.name) })),
    moreQueues: queues.cursor !== undefined,
    /** A schedule's failures are in `attention`, for as long as they last. */
    failedRuns: failed.items
      .filter(({ scheduleId, finishedAt }) => !scheduleId && Number(finishedAt) > since)
      .slice(0, shown)
      .map(briefRun),
    coming: coming.items.filter(({ nextRunAt }) => nextRunAt).map(briefSchedule),
  };
}
