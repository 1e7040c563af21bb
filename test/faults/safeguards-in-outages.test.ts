import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { startProxy } from '../support/proxy.ts';
import { LOCK_MS, setUpHarness, stopAfterTest } from './support/harness.ts';
import { describeMutations } from './support/mutations.ts';
import { caughtUp, QUICK_REPLICAS, startServer } from './support/server.ts';

async function setUpWithReplica() {
  const master = await stopAfterTest(startServer(QUICK_REPLICAS));
  const replica = await stopAfterTest(startServer([`replicaof 127.0.0.1 ${master.port}`]));
  const address = await stopAfterTest(startProxy(master.port));
  return { ...setUpHarness(address.url), master, replica, address };
}

/** The replica takes over with the run, but with nothing that the worker then wrote. */
async function loseWorkInFailover(harness, start, job) {
  const { master, replica, address } = harness;
  const run = await harness.enqueue(job, {});
  await caughtUp(master, replica);
  await replica.send('REPLICAOF', 'NO', 'ONE');
  await start({ replicas: 1 });
  await run.wait();
  harness.recordFault('failover');
  address.redirect(replica.port);
}

async function lastHeartbeat({ producer }, worker) {
  const { items } = await producer.workers.list();
  return +(items.find(({ pid }) => pid === worker.pid)?.heartbeatAt ?? 0);
}

describeMutations({
  "a dead worker's locks are ended without waiting for its outage grace": {
    safeguard: 'expire-locks',
    mutation: 'remove',
    finds: /^not ended:/,
    async work(harness, start) {
      const settings = { lockDuration: 500, outageGrace: '1h' };
      const proxy = await harness.proxy();
      const worker = await start({ ...settings, url: proxy.url });
      const reached = proxy.dropRequest((text) => text.includes(`{"result":${worker.pid}}`));
      await harness.enqueue('plain', {});
      await reached;
      await worker.kill();
      await (await start(settings)).says(/A worker has died/);
    },
    timeout: 5000,
  },
  'after an outage, a worker with a grace has time to reconnect': {
    safeguard: 'time-to-reconnect',
    mutation: 'false',
    finds: /^second start:/,
    async work(harness, start) {
      const proxies = [await harness.proxy(), await harness.proxy()];
      const slower = await start({ outageGrace: '1h', grace: 0, url: proxies[0].url });
      await harness.enqueue('plain', { ms: 600_000 });
      await harness.started();
      const faster = await start({ outageGrace: '1h', grace: 0, url: proxies[1].url });
      harness.recordFault('outage', { spared: [slower.pid, faster.pid] });
      for (const proxy of proxies) proxy.refuse();
      await sleep(LOCK_MS + 500);
      proxies[1].heal();
      for (const _ of ['first', 'second']) {
        const before = Date.now();
        await expect.poll(() => lastHeartbeat(harness, faster)).toBeGreaterThan(before);
      }
      proxies[0].heal();
      await harness.started({}, 2);
    },
    timeout: 100,
  },
  'an atMostOnce start waits for the replicas': {
    safeguard: 'wait-for-replicas',
    mutation: 'true',
    finds: /^second start: .* with atMostOnce/,
    setUp: setUpWithReplica,
    work: (harness, start) => loseWorkInFailover(harness, start, 'once'),
  },
  'a step waits for the replicas': {
    safeguard: 'wait-for-replicas',
    mutation: 'true',
    finds: /^two results:/,
    setUp: setUpWithReplica,
    work: (harness, start) => loseWorkInFailover(harness, start, 'pipeline'),
  },
  'a fetch whose reply was lost returns the same runs again': {
    safeguard: 'repeat-fetch',
    mutation: 'remove',
    finds: /^interrupted:/,
    async work(harness, start) {
      const proxy = await harness.proxy();
      await harness.enqueue('once', {});
      // The first fetch carries the source of its script, which alone has this key.
      const lost = proxy.loseReply((text) => text.includes('duly-consumer:'));
      await Promise.all([lost, start({ url: proxy.url })]);
    },
  },
  'runs follow their job to its new queue': {
    safeguard: 'reroute',
    mutation: 'remove',
    finds: /^not ended:/,
    async work(harness, start) {
      await (await start({ movingQueue: 'old' })).terminate();
      await harness.enqueue('moving', {});
      await start({ movingQueue: 'new' });
    },
    // A run moves once its queue has had no worker for 15 s.
    timeout: 22_000,
  },
});
