import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startSentinels } from './support/sentinel.ts';
import { caughtUp, killWhenReplicated, takesOver } from './support/server.ts';
import { startTraffic } from './support/traffic.ts';

async function busyHarness(url: string) {
  const harness = setUpHarness(url);
  const workers = await Promise.all([harness.worker(), harness.worker()]);
  const traffic = await startTraffic(harness);
  await traffic.waitForProgress();
  return { harness, workers, traffic };
}

describe('on Sentinel', () => {
  test('the same processes keep working when the master dies', async () => {
    const { url, master, replica } = await stopAfterTest(startSentinels({ downAfter: 3000 }));
    const { harness, traffic } = await busyHarness(url);
    const endFault = harness.recordFault('failover');
    await killWhenReplicated(master, replica);
    await takesOver(replica);
    await traffic.waitForProgress();
    endFault();
    await traffic.end();
  });

  test('workers leave a master that is still up as soon as the sentinels replace it', async () => {
    const { url, master, replica, sentinels } = await stopAfterTest(startSentinels());
    const harness = setUpHarness(url);
    await harness.worker();
    await (await harness.enqueue('plain', {})).result();
    await caughtUp(master, replica);
    // The old master is never told that it was replaced, so it would accept writes for ever.
    await master.send('ACL', 'SETUSER', 'default', '-slaveof', '-replicaof');
    await sentinels[0].send('SENTINEL', 'FAILOVER', 'main');
    await takesOver(replica);
    const clients = async (server) =>
      (await server.send('CLIENT', 'LIST')).match(/bzpopmin|cmd=eval/g) ?? [];
    await expect.poll(() => clients(replica)).toContain('bzpopmin');
    await expect.poll(() => clients(master)).toEqual([]);
    await (await harness.enqueue('plain', {})).result();
    await harness.expectNoViolations();
  });

  test('a sentinel that has gone silent is skipped', async () => {
    const { url, sentinels } = await stopAfterTest(startSentinels());
    const harness = setUpHarness(url);
    const nodes = sentinels.map(({ port }) => ({ host: '127.0.0.1', port }));
    sentinels[0].freeze();
    const producer = harness.another({ redis: { sentinels: nodes, name: 'main' } });
    await expect.poll(() => producer.schedules.counts()).toMatchObject({ active: 0 });
  });
});

describe('on Cluster', () => {
  test('the same processes keep working when the master with the schedules dies', async () => {
    const cluster = await stopAfterTest(startCluster({ replicated: true, nodeTimeout: 3000 }));
    const { harness, workers, traffic } = await busyHarness(cluster.url);
    const { index } = await cluster.locate(harness.prefix);
    const endFault = harness.recordFault('failover');
    await killWhenReplicated(cluster.masters[index], cluster.replicas[index]);
    await takesOver(cluster.replicas[index]);
    await traffic.waitForProgress();
    endFault();
    await traffic.end();
    for (const worker of workers) {
      expect(worker.logsMatching(/cannot be reached/)).toHaveLength(1);
      expect(await worker.terminate()).toBe(0);
    }
  });

  test('nothing is lost or done twice while schedules and queues move to other nodes', async () => {
    const cluster = await stopAfterTest(startCluster());
    const { harness, workers, traffic } = await busyHarness(cluster.url);
    for (const tag of [harness.prefix, `${harness.prefix}/default`]) {
      const endFault = harness.recordFault('resharding');
      await cluster.reshard(tag, () => sleep(400));
      await traffic.waitForProgress();
      endFault();
    }
    await traffic.end();
    for (const worker of workers)
      expect(worker.logsMatching(/lost its data|It is a cluster/)).toEqual([]);
  });

  test('a run keeps its lock while its queue moves to another node', async () => {
    const cluster = await stopAfterTest(startCluster());
    const harness = setUpHarness(cluster.url);
    await harness.worker({ lockDuration: '12s' });
    const runs = [];
    for (const _ of Array(5)) runs.push(await harness.enqueue('plain', { ms: 8000 }));
    await harness.started({}, 5);
    await cluster.reshard(`${harness.prefix}/default`, () => sleep(800));
    await harness.expectNoViolations();
  });
});
