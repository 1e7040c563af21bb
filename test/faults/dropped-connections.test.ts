import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'duly';
import { Cluster } from 'ioredis';
import { expect, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { proxiedRedis, startProxy } from '../support/proxy.ts';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startServer } from './support/server.ts';

const job = defineJob({ name: 'job', run: () => 'done' });

test('each enqueue succeeds, once, through a proxy that drops idle connections', async () => {
  const { proxy } = await proxiedRedis();
  proxy.dropWhenIdleFor(500);
  const { producer, logs } = setUp({ redis: `${proxy.url}/1` });
  for (let round = 0; round < 4; round++) {
    await producer.enqueue(job);
    await sleep(700);
  }
  expect((await producer.runs.list()).items).toHaveLength(4);
  expect(await producer.values.increment('count')).toBe(1);
  expect(logs).toEqual([]);
  // No probe and no replaced socket is left open.
  await expect.poll(proxy.connections).toBe(1);
});

test('a call to a server that is only busy is not sent again', async () => {
  const redis = await stopAfterTest(startServer());
  const { producer } = setUp({ redis: redis.url });
  await producer.values.increment('count');
  redis.freeze();
  const counted = producer.values.increment('count');
  await sleep(1800);
  redis.thaw();
  expect(await counted).toBe(2);
  expect(await producer.values.get('count')).toBe(2);
});

async function proxiedCluster() {
  const { masters } = await stopAfterTest(startCluster());
  const proxies = await Promise.all(masters.map(({ port }) => stopAfterTest(startProxy(port))));
  const nodes = proxies.map(({ port }) => ({ host: '127.0.0.1', port }));
  const natMap = Object.fromEntries(
    masters.map(({ port }, at) => [`127.0.0.1:${port}`, nodes[at]]),
  );
  return { redis: new Cluster(nodes, { lazyConnect: true, natMap }), proxies };
}

async function proxiedServer() {
  const { proxy } = await proxiedRedis();
  return { redis: proxy.url, proxies: [proxy] };
}

test.for([
  ['one Redis', proxiedServer],
  ['Cluster', proxiedCluster],
])(
  'on %s, a worker and a subscriber keep working after their connections are dropped',
  async ([, start]) => {
    const { redis, proxies } = await start();
    const { producer, another, work, logs } = setUp({ redis });
    let received = 0;
    await another().subscribe('succeeded', () => received++);
    await work([job]);
    const runOne = async () => (await producer.enqueue(job)).result();
    await runOne();
    await expect.poll(() => received).toBe(1);

    for (const proxy of proxies) proxy.drop();
    expect(await runOne()).toBe('done');
    received = 0;
    await expect.poll(() => runOne().then(() => received), { interval: 250 }).toBeGreaterThan(0);
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
  },
);

test("a blocked worker's locks are renewed after its idle connections were dropped", async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const first = await harness.worker({ url: proxy.url, lockDuration: 6000 });
  await (await harness.enqueue('plain', { block: 100 })).result();
  const connections = proxy.connections();
  await (await harness.enqueue('plain', { block: 4000 })).result();
  await expect.poll(proxy.connections).toBe(connections);

  proxy.drop();
  const run = await harness.enqueue('plain', { block: 9000 });
  await harness.started({ runId: run.id });
  await harness.worker();
  await harness.expectNoViolations();
  expect(await run.result()).toBe(first.pid);
});
