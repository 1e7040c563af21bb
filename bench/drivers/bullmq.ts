import { Queue, Worker } from 'bullmq';
import { sum } from '../sum.ts';
import { INPUT, RETAINED_RUNS, type SchedulingDriver, type Settings } from './driver.ts';

const BATCH = 250;
const BATCHES_IN_FLIGHT = 3;

/** Keeps several batches in flight, because BullMQ has no call that registers many schedulers. */
async function inBatches(count: number, send: (indexes: number[]) => Promise<unknown>) {
  const sent: Promise<unknown>[] = [];
  for (let from = 0; from < count; from += BATCH) {
    await sent.at(-BATCHES_IN_FLIGHT);
    sent.push(send(Array.from({ length: Math.min(BATCH, count - from) }, (_, at) => from + at)));
  }
  await Promise.all(sent);
}

/** Plain BullMQ. It trims finished jobs by count alone, which is cheaper than also by age. */
export async function bullmqDriver(
  url: string,
  { concurrency }: Settings,
): Promise<SchedulingDriver> {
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
    enqueue: (data) => queue.add('work', data),
    enqueueMany: (inputs) => queue.addBulk(inputs.map((data) => ({ name: 'work', data }))),
    enqueueDelayed: async (delay) => void (await queue.add('work', INPUT, { delay })),
    async work({ started, finished }) {
      worker = new Worker(
        'default',
        async ({ id = '', timestamp, opts, data }) =>
          started(
            id,
            id.startsWith('repeat:') ? Number(id.split(':').at(-1)) : timestamp + (opts.delay ?? 0),
            data,
          ),
        {
          connection,
          concurrency,
          removeOnComplete: { count: RETAINED_RUNS },
          removeOnFail: { count: RETAINED_RUNS },
        },
      ).on('completed', finished);
      await worker.waitUntilReady();
    },
    async counts() {
      const { completed = 0, ...others } = await queue.getJobCounts();
      return { succeeded: completed, remaining: sum(Object.values(others)) };
    },
    close: async () => void (await Promise.all([worker?.close(), queue.close()])),
  };
}
