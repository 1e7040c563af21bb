import { defineJob } from 'duly';
import { expect, onTestFinished, test } from 'vitest';
import { rawRedis, setUp, untilAborted } from './support/duly.ts';

/** Returns a function that lists the commands on the prefix's keys since this call. */
async function recordCommands(prefix: string) {
  const redis = rawRedis();
  const monitor = await redis.monitor();
  onTestFinished(() => monitor.disconnect());
  const commands = [];
  monitor.on('monitor', (_, args, source) => {
    if (args.some((arg) => arg.includes(prefix)))
      commands.push({ args, inScript: source === 'lua' });
  });
  return async () => {
    await redis.echo(prefix);
    await expect.poll(() => commands.at(-1)?.args).toEqual(['echo', prefix]);
    return commands.slice(0, -1);
  };
}

const callsIn = (commands) => commands.filter(({ inScript }) => !inScript);

test('a run with no id, group or limit shares its round trips with other runs', async () => {
  const { producer, prefix, work } = setUp();
  const job = defineJob({
    name: 'job',
    timeout: '1m',
    middleware: [(_, __, next) => next()],
    run() {},
  });
  const runs = await producer.enqueueMany(Array(500).fill({ job }));
  const recorded = await recordCommands(prefix);
  await (await work([job], { once: true })).stopped;
  const calls = callsIn(await recorded());
  const { counts } = (await producer.queues.list()).items[0];
  expect(counts.completed).toBe(runs.length);
  // A worker with a concurrency of 10 exchanges up to five runs in a call. The rest of the commands
  // are its start, its heartbeats and its stop.
  expect(calls.length).toBeLessThan(runs.length / 2);
});

test('concurrent calls of enqueue share a round trip', async () => {
  const { producer, prefix } = setUp();
  const job = defineJob({ name: 'job', run() {} });
  await producer.enqueue(job);
  const recorded = await recordCommands(prefix);
  await Promise.all(Array.from({ length: 20 }, () => producer.enqueue(job)));
  const adding = callsIn(await recorded()).filter(({ args }) => args.join().includes('run-'));
  expect(adding).toHaveLength(1);
});

test('an enqueue with an id costs the same among 100 queues as with one', async () => {
  async function commandsAmong(queues: number) {
    const { producer, prefix } = setUp();
    for (let index = 0; index < queues; index++)
      await producer.enqueue('job', index, { queue: `q${index}`, id: `first-${index}` });
    const recorded = await recordCommands(prefix);
    await producer.enqueue('job', 0, { queue: 'q0', id: 'order-1' });
    // This leaves out the checks that a producer repeats every few seconds.
    return (await recorded()).filter(({ args }) => args.some((arg) => arg.includes('order-1')));
  }
  expect(await commandsAmong(100)).toHaveLength((await commandsAmong(1)).length);
});

test('no call carries more than a megabyte of large inputs or results', async () => {
  const { producer, prefix, work } = setUp();
  const job = defineJob({ name: 'job', run: (input) => input });
  const recorded = await recordCommands(prefix);
  await producer.enqueueMany(Array(60).fill({ job, input: 'x'.repeat(100_000) }));
  await (await work([job], { concurrency: 100, once: true })).stopped;
  const commands = await recorded();
  const sizes = callsIn(commands).map(({ args }) => args.join('').length);
  expect(Math.max(...sizes)).toBeLessThan(1e6);
  const fetches = commands.filter(({ args }) => args[0] === 'LPUSH' && args[1].endsWith(':active'));
  expect(fetches.flatMap(({ args }) => args.slice(2))).toHaveLength(60);
  expect(Math.max(...fetches.map(({ args }) => args.length - 2))).toBeLessThan(10);
});

test('a worker fetches no run that it has no room to start', async () => {
  const { producer, work } = setUp();
  const job = defineJob({ name: 'job', run: (_, { signal }) => untilAborted(signal) });
  await producer.enqueueMany(Array(100).fill({ job }));
  const worker = await work([job], { concurrency: 7 });
  const counts = async () => (await producer.queues.list()).items[0].counts;
  await expect.poll(counts).toMatchObject({ running: 7, waiting: 93 });
  await work([job], { concurrency: 93 });
  await expect.poll(counts).toMatchObject({ running: 100, waiting: 0 });
  await worker.stop({ timeout: 0 });
  expect(await counts()).toMatchObject({ running: 93, waiting: 7 });
});
