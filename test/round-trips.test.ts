import { defineJob } from 'duly';
import { expect, onTestFinished, test } from 'vitest';
import { rawRedis, setUp } from './support/duly.ts';

test('a run with no id, group or limit shares its round trips with other runs', async () => {
  const { producer, prefix, work } = setUp();
  const job = defineJob({
    name: 'job',
    timeout: '1m',
    middleware: [(_, __, next) => next()],
    run() {},
  });
  const runs = await producer.enqueueMany(Array(500).fill({ job }));
  const redis = rawRedis();
  const monitor = await redis.monitor();
  onTestFinished(() => monitor.disconnect());
  const commands = [];
  monitor.on('monitor', (_, args, source) => {
    if (source !== 'lua' && args.some((arg) => arg.includes(prefix))) commands.push(args);
  });

  await (await work([job], { once: true })).stopped;
  await redis.echo(prefix);
  await expect.poll(() => commands.at(-1)).toEqual(['echo', prefix]);
  const { counts } = (await producer.queues.list()).items[0];
  expect(counts.completed).toBe(runs.length);
  // A worker with a concurrency of 10 exchanges up to five runs in a call. The rest of the commands
  // are its start, its heartbeats and its stop.
  expect(commands.length).toBeLessThan(runs.length / 2);
});
