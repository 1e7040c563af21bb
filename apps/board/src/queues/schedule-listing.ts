import type { Schedule } from '@duly/engine';
import { DEFAULT_QUEUE } from '@duly/job';
import type { Backend } from '../api/route.ts';

/** Bull Board's Schedulers view is not paginated, and it polls for the count, so cap the list. */
export const MAX_LISTED = 500;

export interface ScheduleListing {
  byQueue: Map<string, Schedule[]>;
  /** True if there are more than `MAX_LISTED` schedules. */
  isTruncated: boolean;
}

/** Reads the first schedules in id order, and groups them by the queue that their runs go to. */
export async function readListing({ engine, producer }: Backend): Promise<ScheduleListing> {
  const { items, cursor } = await producer.schedules.list({ limit: MAX_LISTED });
  await engine.routes.load(items.flatMap(({ queue, job }) => (queue === undefined ? [job] : [])));
  const byQueue = new Map<string, Schedule[]>();
  for (const schedule of items) {
    const queue = schedule.queue ?? engine.routes.cached(schedule.job)?.queue ?? DEFAULT_QUEUE;
    byQueue.set(queue, [...(byQueue.get(queue) ?? []), { ...schedule, input: undefined }]);
  }
  return { byQueue, isTruncated: cursor !== undefined };
}
