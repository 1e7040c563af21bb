import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startProxy } from '../support/proxy.ts';
import { forThisTest, setUpScene } from './support/scene.ts';
import { DURABLE, quietPort, startServer, until } from './support/server.ts';
import { startTraffic } from './support/traffic.ts';

/** Each fault gives the way to end it. `says` is what a worker logs of it. */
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
      await redis.send('REPLICAOF', '127.0.0.1', await quietPort());
      return () => redis.send('REPLICAOF', 'NO', 'ONE');
    },
  },
  'answers LOADING': {
    says: /LOADING/,
    async begin({ redis }) {
      // It loads slowly, and answers its open connections meanwhile.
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
    const redis = await forThisTest(startServer([...DURABLE, 'enable-debug-command local']));
    const proxy = await forThisTest(startProxy(redis.port));
    const scene = setUpScene(proxy.url);
    const worker = await scene.worker();
    const traffic = await startTraffic(scene);
    await traffic.flows();

    const over = scene.noteFault(name);
    const end = await begin({ redis, proxy });
    await expect(scene.producer.enqueue('plain')).rejects.toThrow(says);
    await worker.says(says);
    // Time for many retries, none of which may be logged.
    await sleep(4000);
    await end();
    await traffic.flows();
    over();
    await traffic.end();
    await worker.says(/Redis is back/);

    expect(worker.said(/Redis at|cannot be reached/).map(({ msg }) => msg)).toEqual([
      expect.stringMatching(says),
    ]);
    expect(worker.said(/lost its data/)).toEqual([]);
    expect(worker.said(/Redis is back/)).toHaveLength(1);
    expect(worker.logs().filter(({ level }) => level === 'raw')).toEqual([]);
    expect(await worker.terminate()).toBe(0);
  },
);
