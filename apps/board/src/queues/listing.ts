import { DEFAULT_QUEUE } from '@duly/job';
import type { Schedule } from '@duly/producer';
import type { Reader } from '../api/route.ts';

/** Bull Board's Schedulers view has no pages, and it polls for their count. */
export const MAX_LISTED = 500;

export interface Listing {
  byQueue: Map<string, Schedule[]>;
  /** There are more schedules than these. */
  isCut: boolean;
}

/** The first schedules by id, under the queues that their runs go to. */
export async function readListing({ core, producer }: Reader): Promise<Listing> {
  const { items, cursor } = await producer.schedules.list({ limit: MAX_LISTED });
  await core.routes.load(items.flatMap(({ queue, job }) => (queue === undefined ? [job] : [])));
  const byQueue = new Map<string, Schedule[]>();
  for (const schedule of items) {
    const queue = schedule.queue ?? core.routes.known(schedule.job)?.queue ?? DEFAULT_QUEUE;
    byQueue.set(queue, [...(byQueue.get(queue) ?? []), { ...schedule, input: undefined }]);
  }
  return { byQueue, isCut: cursor !== undefined };
}
