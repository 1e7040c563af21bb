import { createProducer, defineJob } from 'duly';
import { startWorker, type Worker } from 'duly/worker';
import { CONCURRENCY, type Driver, INPUT } from './driver.ts';

/** Every setting but concurrency is the default, so history is kept and each run is logged. */
export async function dulyDriver(redis: string): Promise<Driver> {
  const producer = createProducer({ redis });
  const job = defineJob({ name: 'work', run() {} });
  let worker: Worker | undefined;
  await producer.schedules.counts();
  return {
    async schedule(ids, ruleOf) {
      const list = ids.map((id, index) => {
        const rule = ruleOf(index);
        return {
          id,
          job,
          input: INPUT,
          when: 'cron' in rule ? rule.cron : `every ${rule.every}ms`,
        };
      });
      await producer.schedules.setMany(list);
    },
    unschedule: async (id) => void (await producer.schedules.remove(id)),
    async enqueueMany(count) {
      await producer.enqueueMany(Array.from({ length: count }, () => ({ job, input: INPUT })));
    },
    enqueueDelayed: async (delay) => void (await producer.enqueue(job, INPUT, { delay })),
    async work({ started, finished = () => {} }) {
      worker = await startWorker({
        redis,
        concurrency: CONCURRENCY,
        jobs: [defineJob({ name: job.name, run: (_, ctx) => started(ctx.runId, +ctx.dueAt) })],
        hooks: { prepare: ({ on }) => on('succeeded', finished) },
      });
    },
    succeeded: async () => (await producer.queues.list()).items[0]?.counts.completed ?? 0,
    close: async () => void (await Promise.all([worker?.stop(), producer.close()])),
  };
}
