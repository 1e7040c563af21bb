import { expect, test } from 'vitest';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { reportOf } from './support/report-of.ts';
import { startSentinels } from './support/sentinel.ts';
import { startServer } from './support/server.ts';

const MIB = 2 ** 20;

test.for([
  ['one Redis', 1000, startServer],
  ['Sentinel', 40, startSentinels],
  ['Cluster', 40, startCluster],
])(
  'on %s, starting and stopping %d times leaves no timers, sockets or listeners',
  { timeout: 600_000 },
  async ([, cycles, start]) => {
    const { url } = await stopAfterTest(start());
    const [half, end] = await reportOf('start-stop', { url, prefix: 'a', cycles }, ['--expose-gc']);
    expect(end.open).toEqual([]);
    expect(end.listeners).toBe(half.listeners);
    expect(end.heap - half.heap).toBeLessThan(2 * MIB);
  },
);

test('removing a schedule leaves no keys once its history expires', async () => {
  const redis = await stopAfterTest(startServer());
  const harness = setUpHarness(redis.url);
  const none = { count: 0 };
  await harness.worker({ keep: { completed: none, failed: none } });
  const options = { when: 'every 100ms', tags: ['doomed'], keep: { age: '2s' } };
  const schedules = [
    { id: 'doomed-busy', job: 'plain', input: { ms: 1000 }, ...options },
    { id: 'doomed-failing', job: 'once', input: { failures: 1 }, ...options },
    { id: 'doomed-queued', job: 'single', overlap: 'queue', input: { ms: 300 }, ...options },
  ];
  await harness.producer.schedules.sync(schedules, { source: 'doomed' });
  for (const { id } of schedules) await harness.started({ scheduleId: id }, 2);
  await harness.producer.schedules.remove({ tag: 'doomed' });

  // Only BullMQ's event streams, which BullMQ trims, may still hold the schedules' ids.
  const READS = {
    hash: ['HGETALL'],
    set: ['SMEMBERS'],
    zset: ['ZRANGE', 0, -1],
    list: ['LRANGE', 0, -1],
  };
  async function traces() {
    const found = [];
    for (const key of await redis.send('KEYS', '*')) {
      // These keys record that onError was called for a missed slot. They expire within a minute.
      const left = await redis.send('PTTL', key);
      if (key.includes(':first:missed:') && left !== -1 && left <= 60_000) continue;
      const [command, ...rest] = READS[await redis.send('TYPE', key)] ?? ['TYPE'];
      if (`${key} ${await redis.send(command, key, ...rest)}`.includes('doomed')) found.push(key);
    }
    return found;
  }
  await expect.poll(traces, { interval: 500 }).toEqual([]);
});
