import { Queue, Worker } from 'bullmq';
import { CONCURRENCY, INPUT, type Side } from './side.ts';

const BATCH = 1000;

/** It has Duly's concurrency and retention, sends its calls in batches, and logs nothing. */
export async function bullmqSide(url: string): Promise<Side> {
  const connection = { url };
  const queue = new Queue('default', { connection });
  let worker: Worker | undefined;
  await queue.waitUntilReady();
  return {
    async schedule(ids, rule) {
      const repeat = 'cron' in rule ? { pattern: rule.cron, tz: 'UTC' } : rule;
      for (let from = 0; from < ids.length; from += BATCH) {
        const some = ids.slice(from, from + BATCH);
        await Promise.all(
          some.map((id) => queue.upsertJobScheduler(id, repeat, { name: 'work', data: INPUT })),
        );
      }
    },
    unschedule: async (id) => void (await queue.removeJobScheduler(id)),
    async enqueueMany(count) {
      for (let left = count; left > 0; left -= BATCH) {
        const length = Math.min(left, BATCH);
        await queue.addBulk(Array.from({ length }, () => ({ name: 'work', data: INPUT })));
      }
    },
    enqueueDelayed: async (delay) => void (await queue.add('work', INPUT, { delay })),
    async work({ started, finished = () => {} }) {
      worker = new Worker(
        'default',
        async ({ id = '', timestamp, opts }) =>
          started(
            id,
            id.startsWith('repeat:') ? Number(id.split(':').at(-1)) : timestamp + (opts.delay ?? 0),
          ),
        {
          connection,
          concurrency: CONCURRENCY,
          removeOnComplete: { count: 10_000, age: 7 * 86_400 },
          removeOnFail: { count: 10_000, age: 30 * 86_400 },
        },
      ).on('completed', finished);
      await worker.waitUntilReady();
    },
    succeeded: () => queue.getCompletedCount(),
    close: async () => void (await Promise.all([worker?.close(), queue.close()])),
  };
}
