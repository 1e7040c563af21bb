import { Queue, Worker } from 'bullmq';
import { CONCURRENCY, type Driver, INPUT } from './driver.ts';

const BATCH = 250;
const BATCHES_IN_FLIGHT = 3;

/** Keeps several batches in flight, as Duly's `enqueueMany` does. */
async function inBatches(count: number, send: (indexes: number[]) => Promise<unknown>) {
  const sent: Promise<unknown>[] = [];
  for (let from = 0; from < count; from += BATCH) {
    await sent.at(-BATCHES_IN_FLIGHT);
    sent.push(send(Array.from({ length: Math.min(BATCH, count - from) }, (_, at) => from + at)));
  }
  await Promise.all(sent);
}

/** Plain BullMQ with Duly's concurrency and retention. It batches its calls, and logs nothing. */
export async function bullmqDriver(url: string): Promise<Driver> {
  const connection = { url };
  const queue = new Queue('default', { connection });
  let worker: Worker | undefined;
  await queue.waitUntilReady();
  return {
    schedule: (ids, ruleOf) =>
      inBatches(ids.length, (indexes) =>
        Promise.all(
          indexes.map((index) => {
            const rule = ruleOf(index);
            const repeat = 'cron' in rule ? { pattern: rule.cron, tz: 'UTC' } : rule;
            return queue.upsertJobScheduler(ids[index] as string, repeat, {
              name: 'work',
              data: INPUT,
            });
          }),
        ),
      ),
    unschedule: async (id) => void (await queue.removeJobScheduler(id)),
    enqueueMany: (count) =>
      inBatches(count, (indexes) =>
        queue.addBulk(indexes.map(() => ({ name: 'work', data: INPUT }))),
      ),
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
