// A worker process for guarantee.test.ts. It prints a line for each start of a handler.
import { defineJob } from 'duly';
import { startWorker } from 'duly/worker';
import { testRedis } from './test-redis.ts';

const { redis, prefix, schedules, hang, ...options } = JSON.parse(process.argv[2] as string);

const note = defineJob({
  name: 'note',
  async run(_input, { scheduleId, runId, attempt, dueAt }) {
    const start = { scheduleId, runId, attempt, dueAt: dueAt.getTime(), at: Date.now() };
    console.log(`start ${JSON.stringify(start)}`);
    await new Promise((resolve) => hang || setTimeout(resolve, 20));
    return process.pid;
  },
});

// Loading takes an unpredictable time, so the worker starts only when the test signals it.
process.once('SIGUSR2', async () => {
  const worker = await startWorker({ ...options, redis: testRedis(redis), prefix, jobs: [note] });
  for (const schedule of schedules ?? []) await worker.producer.schedules.set(schedule);
  process.once('SIGTERM', () => worker.stop().then(() => process.exit()));
  console.log('ready');
});
setInterval(() => {}, 60_000);
console.log('loaded');
