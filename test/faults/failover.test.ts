import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startCluster } from './support/cluster.ts';
import { forThisTest, setUpScene } from './support/scene.ts';
import { startSentinels } from './support/sentinel.ts';
import { caughtUp, until } from './support/server.ts';
import { startTraffic } from './support/traffic.ts';

async function busyScene(url: string) {
  const scene = setUpScene(url);
  const workers = await Promise.all([scene.worker(), scene.worker()]);
  const traffic = await startTraffic(scene);
  await traffic.flows();
  return { scene, workers, traffic };
}

/** Replication is asynchronous, so a master that is killed must be held still to lose nothing. */
async function killInStep(master, replica) {
  await master.send('CLIENT', 'PAUSE', 60_000, 'WRITE');
  await caughtUp(master, replica);
  await master.kill();
}

const takesOver = (replica) =>
  until('the replica is master', async () => (await replica.info('role')) === 'master');

describe('on Sentinel', () => {
  test('the same processes go on when the master dies', async () => {
    const { url, master, replica } = await forThisTest(startSentinels({ downAfter: 3000 }));
    const { scene, traffic } = await busyScene(url);
    const over = scene.noteFault('failover');
    await killInStep(master, replica);
    await takesOver(replica);
    await traffic.flows();
    over();
    await traffic.end();
  });

  test('workers leave a master that is still up as soon as the sentinels replace it', async () => {
    const { url, master, replica, sentinels } = await forThisTest(startSentinels());
    const scene = setUpScene(url);
    await scene.worker();
    await (await scene.enqueue('plain', {})).result();
    await caughtUp(master, replica);
    // It never hears that it was replaced, so it would take writes for ever.
    await master.send('ACL', 'SETUSER', 'default', '-slaveof', '-replicaof');
    await sentinels[0].send('SENTINEL', 'FAILOVER', 'main');
    await takesOver(replica);
    const clients = async (server) =>
      (await server.send('CLIENT', 'LIST')).match(/bzpopmin|cmd=eval/g) ?? [];
    await expect.poll(() => clients(replica)).toContain('bzpopmin');
    await expect.poll(() => clients(master)).toEqual([]);
    await (await scene.enqueue('plain', {})).result();
    await scene.expectPromiseKept();
  });

  test('a sentinel that has gone silent is passed over', async () => {
    const { url, sentinels } = await forThisTest(startSentinels());
    const scene = setUpScene(url);
    const nodes = sentinels.map(({ port }) => ({ host: '127.0.0.1', port }));
    sentinels[0].freeze();
    const producer = scene.another({ redis: { sentinels: nodes, name: 'main' } });
    await expect.poll(() => producer.schedules.counts()).toMatchObject({ active: 0 });
  });
});

describe('on Cluster', () => {
  test('the same processes go on when the master with the schedules dies', async () => {
    const cluster = await forThisTest(startCluster({ replicated: true, nodeTimeout: 3000 }));
    const { scene, workers, traffic } = await busyScene(cluster.url);
    const { index } = await cluster.locate(scene.prefix);
    const over = scene.noteFault('failover');
    await killInStep(cluster.masters[index], cluster.replicas[index]);
    await takesOver(cluster.replicas[index]);
    await traffic.flows();
    over();
    await traffic.end();
    for (const worker of workers) {
      expect(worker.said(/cannot be reached/)).toHaveLength(1);
      expect(await worker.terminate()).toBe(0);
    }
  });

  test('nothing is lost or done twice while schedules and queues move to other nodes', async () => {
    const cluster = await forThisTest(startCluster());
    const { scene, workers, traffic } = await busyScene(cluster.url);
    for (const tag of [scene.prefix, `${scene.prefix}/default`]) {
      const over = scene.noteFault('resharding');
      await cluster.reshard(tag, () => sleep(400));
      await traffic.flows();
      over();
    }
    await traffic.end();
    for (const worker of workers) expect(worker.said(/lost its data|It is a cluster/)).toEqual([]);
  });

  test('a run keeps its lock while its queue moves to another node', async () => {
    const cluster = await forThisTest(startCluster());
    const scene = setUpScene(cluster.url);
    await scene.worker({ lockDuration: '12s' });
    const runs = [];
    for (const _ of Array(5)) runs.push(await scene.enqueue('plain', { ms: 8000 }));
    await scene.started({}, 5);
    await cluster.reshard(`${scene.prefix}/default`, () => sleep(800));
    await scene.expectPromiseKept();
  });
});
