import { inspect } from 'node:util';
import { startWorker } from 'duly/worker';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startSentinels } from './support/sentinel.ts';
import { reservedPort, startServer } from './support/server.ts';

/** Each call to Redis times out after four seconds. The rest is a margin for a busy machine. */
const BOUND_MS = 15_000;

async function timed(work: Promise<unknown>) {
  const start = performance.now();
  const outcome = await work.catch((error) => error);
  return { outcome, ms: performance.now() - start };
}

/** Returns a function that tells how long this process has been stalled, in pauses over 200 ms. */
function watchPauses() {
  let [last, paused] = [performance.now(), 0];
  function look() {
    const now = performance.now();
    if (now - last > 210) paused += now - last - 10;
    last = now;
    return paused;
  }
  const timer = setInterval(look, 10);
  onTestFinished(() => clearInterval(timer));
  return look;
}

test('enqueue fails within 5 s, and names the address but not the password', async () => {
  const port = await reservedPort();
  const { producer, logs } = setUp({ redis: `redis://user:hunter2@127.0.0.1:${port}` });
  const paused = watchPauses();
  const { outcome, ms } = await timed(producer.enqueue('plain'));
  expect(outcome).toMatchObject({ code: 'REDIS_UNREACHABLE' });
  expect(outcome.message).toContain(`127.0.0.1:${port}`);
  expect(inspect([outcome, logs], { depth: 10 })).not.toContain('hunter2');
  expect(ms - paused()).toBeLessThan(5000);
});

test('a call that failed while Redis was unreachable is not sent when Redis returns', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const producer = harness.another({ redis: proxy.url });
  proxy.refuse();
  await expect(producer.enqueue('plain')).rejects.toThrow(/cannot be reached/);
  proxy.heal();
  await expect.poll(() => producer.runs.list()).toMatchObject({ items: [] });
});

const SERVERS = {
  'one Redis': async () => {
    const redis = await stopAfterTest(startServer());
    return { url: redis.url, servers: [redis] };
  },
  Sentinel: async () => {
    const { url, master, replica, sentinels } = await stopAfterTest(startSentinels());
    return { url, servers: [master, replica, ...sentinels] };
  },
  Cluster: async () => {
    const { url, masters } = await stopAfterTest(startCluster());
    return { url, servers: masters };
  },
};

describe.for(Object.keys(SERVERS))('with %s', (name) => {
  test.for(['kill', 'freeze'])(
    'every call, stop and close ends in time after a %s',
    async (how) => {
      const { url, servers } = await SERVERS[name]();
      const harness = setUpHarness(url);
      const { producer, redis, prefix } = harness;
      const { schedules, runs, queues, values, workers } = producer;
      const worker = await harness.worker({ grace: 500 });
      const ticker = await harness.worker({ role: 'ticker' });
      const schedule = await harness.schedule('a', { every: 500, count: 1000 });
      const group = await producer.group();
      const run = await harness.enqueue('single', { ms: 600_000 });
      await harness.started({ runId: run.id });
      await Promise.all(servers.map((server) => server[how]()));

      const calls = [
        producer.enqueue('plain'),
        producer.enqueueMany([{ job: 'plain', id: 'b' }]),
        producer.group(),
        producer.start(),
        producer.subscribe('*', () => {}),
        schedules.set(schedule),
        schedules.sync([], { source: 'file' }),
        ...['get', 'history', 'pause', 'resume', 'remove', 'runNow'].map((to) =>
          schedules[to]('a'),
        ),
        ...['get', 'cancel', 'retry', 'logs'].map((call) => runs[call](run.id)),
        ...[schedules, runs, queues, workers].map((things) => things.list()),
        queues.pause('default'),
        queues.setLimits('default', { concurrency: 1 }),
        values.increment('count'),
        group.add('plain'),
        group.get(),
        startWorker({ redis, prefix, jobs: [], logger: false }),
      ].map(timed);
      const waits = [run, group].map((one) => timed(one.wait({ timeout: 100 })));
      const exits = [worker, ticker].map((process) => timed(process.terminate()));
      for (const [works, outcome] of [
        [calls, { code: 'REDIS_UNREACHABLE' }],
        [waits, { code: 'WAIT_TIMED_OUT' }],
        [exits, 0],
      ]) {
        const ends = await Promise.all(works);
        expect(ends).toMatchObject(ends.map(() => ({ outcome })));
        expect(Math.max(...ends.map(({ ms }) => ms))).toBeLessThan(BOUND_MS);
      }
      expect((await timed(producer.close())).ms).toBeLessThan(BOUND_MS);
    },
  );
});
