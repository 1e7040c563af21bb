import { inspect } from 'node:util';
import { startWorker } from 'duly/worker';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { startCluster } from './support/cluster.ts';
import { forThisTest, setUpScene } from './support/scene.ts';
import { startSentinels } from './support/sentinel.ts';
import { quietPort, startServer } from './support/server.ts';

/** The bound is four seconds for each call to Redis. The rest is for a busy machine. */
const BOUND_MS = 15_000;

async function timed(work: Promise<unknown>) {
  const start = performance.now();
  const outcome = await work.catch((error) => error);
  return { outcome, ms: performance.now() - start };
}

/** Gives the way to ask how long this process has since stood still, in pauses of over 200 ms. */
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
  const port = await quietPort();
  const { producer, logs } = setUp({ redis: `redis://user:hunter2@127.0.0.1:${port}` });
  const paused = watchPauses();
  const { outcome, ms } = await timed(producer.enqueue('plain'));
  expect(outcome).toMatchObject({ code: 'REDIS_UNREACHABLE' });
  expect(outcome.message).toContain(`127.0.0.1:${port}`);
  expect(inspect([outcome, logs], { depth: 10 })).not.toContain('hunter2');
  expect(ms - paused()).toBeLessThan(5000);
});

test('a call that failed while Redis was unreachable is not sent when it returns', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const producer = scene.another({ redis: proxy.url });
  proxy.refuse();
  await expect(producer.enqueue('plain')).rejects.toThrow(/cannot be reached/);
  proxy.heal();
  await expect.poll(() => producer.runs.list()).toMatchObject({ items: [] });
});

const SERVERS = {
  'one Redis': async () => {
    const redis = await forThisTest(startServer());
    return { url: redis.url, servers: [redis] };
  },
  Sentinel: async () => {
    const { url, master, replica, sentinels } = await forThisTest(startSentinels());
    return { url, servers: [master, replica, ...sentinels] };
  },
  Cluster: async () => {
    const { url, masters } = await forThisTest(startCluster());
    return { url, servers: masters };
  },
};

describe.for(Object.keys(SERVERS))('with %s', (name) => {
  test.for(['kill', 'freeze'])(
    'every call, stop and close ends in time after a %s',
    async (how) => {
      const { url, servers } = await SERVERS[name]();
      const scene = setUpScene(url);
      const { producer, redis, prefix } = scene;
      const { schedules, runs, queues, values, workers } = producer;
      const worker = await scene.worker({ grace: 500 });
      const ticker = await scene.worker({ role: 'ticker' });
      const schedule = await scene.schedule('a', { every: 500, count: 1000 });
      const group = await producer.group();
      const run = await scene.enqueue('single', { ms: 600_000 });
      await scene.started({ runId: run.id });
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
