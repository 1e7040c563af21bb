import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startProxy } from '../support/proxy.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { DURABLE, reservedPort, startServer, until } from './support/server.ts';
import { startTraffic } from './support/traffic.ts';

/**
 * `begin` starts an outage and returns a function that ends it. A worker's log must match `says`.
 */
const OUTAGES = {
  restarts: {
    says: /cannot be reached/,
    async begin({ redis }) {
      await redis.kill();
      return redis.start;
    },
  },
  'goes silent on open sockets': {
    says: /cannot be reached/,
    begin({ proxy }) {
      proxy.silence();
      return proxy.heal;
    },
  },
  'answers READONLY': {
    says: /READONLY/,
    async begin({ redis }) {
      await redis.send('REPLICAOF', '127.0.0.1', await reservedPort());
      return () => redis.send('REPLICAOF', 'NO', 'ONE');
    },
  },
  'answers LOADING': {
    says: /LOADING/,
    async begin({ redis }) {
      // These settings make Redis load slowly, and answer its open connections in the meantime.
      const filler = Array.from({ length: 2000 }, (_, index) => [index, 'x'.repeat(1100)]);
      await redis.send('MSET', ...filler.flat());
      await redis.send('CONFIG', 'SET', 'rdbcompression', 'no');
      await redis.send('CONFIG', 'SET', 'loading-process-events-interval-bytes', 1024);
      await redis.send('CONFIG', 'SET', 'key-load-delay', 4000);
      const loaded = redis.send('DEBUG', 'RELOAD');
      await until('Redis loads', async () => (await redis.info('loading')) === '1');
      return () => loaded;
    },
  },
  'is full': {
    says: /It is full/,
    async begin({ redis }) {
      await redis.send('CONFIG', 'SET', 'maxmemory', 1);
      return () => redis.send('CONFIG', 'SET', 'maxmemory', 0);
    },
  },
};

test.for(Object.keys(OUTAGES))(
  'when Redis %s, writes fail clearly, nothing accepted is lost, and the same processes resume',
  async (name) => {
    const { begin, says } = OUTAGES[name];
    const redis = await stopAfterTest(startServer([...DURABLE, 'enable-debug-command local']));
    const proxy = await stopAfterTest(startProxy(redis.port));
    const harness = setUpHarness(proxy.url);
    const worker = await harness.worker();
    const traffic = await startTraffic(harness);
    await traffic.waitForProgress();

    const endFault = harness.recordFault(name);
    const end = await begin({ redis, proxy });
    await expect(harness.producer.enqueue('plain')).rejects.toThrow(says);
    await worker.says(says);
    // This leaves time for many retries, none of which may be logged.
    await sleep(4000);
    await end();
    await traffic.waitForProgress();
    endFault();
    await traffic.end();
    await worker.says(/Redis is back/);

    expect(worker.logsMatching(/Redis at|cannot be reached/).map(({ msg }) => msg)).toEqual([
      expect.stringMatching(says),
    ]);
    expect(worker.logsMatching(/lost its data/)).toEqual([]);
    expect(worker.logsMatching(/Redis is back/)).toHaveLength(1);
    expect(worker.logs().filter(({ level }) => level === 'raw')).toEqual([]);
    expect(await worker.terminate()).toBe(0);
  },
);
