import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { createProducer, defineJob } from 'duly';
import { startBoard } from 'duly/board';
import { Cluster, Redis } from 'ioredis';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { startCluster } from './support/cluster.ts';
import { exerciseFeatures } from './support/exercise-features.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startServer } from './support/server.ts';

const host = '127.0.0.1';
const NO_DATABASE = { code: 'REDIS_REFUSED', message: expect.stringMatching(/could not SELECT/) };
const job = defineJob({ name: 'job', run: () => 'done' });

const clusterClient = ({ masters }, redisOptions = {}) =>
  new Cluster([{ host, port: masters[0].port }], { lazyConnect: true, redisOptions });

describe('a database that cannot be selected', () => {
  test.for([
    ['denied by an ACL', 'user default on nopass ~* &* +@all -select'],
    ['renamed', 'rename-command SELECT ""'],
    ['out of range', 'databases 1'],
    ['not allowed in cluster mode', 'cluster-enabled yes'],
  ])('is refused before any write when SELECT is %s', async ([, setting]) => {
    const server = await stopAfterTest(startServer([setting]));
    const options = { host, port: server.port, db: 1 };
    for (const redis of [
      `${server.url}/1`,
      `${server.url}?db=1&enableReadyCheck=false`,
      { ...options, protocol: 2 },
      new Redis({ ...options, lazyConnect: true, enableReadyCheck: false }),
    ]) {
      const { producer, work } = setUp({ redis });
      await expect(producer.enqueue(job)).rejects.toMatchObject(NO_DATABASE);
      await expect(producer.subscribe('*', () => {})).rejects.toMatchObject(NO_DATABASE);
      await expect(work([job])).rejects.toMatchObject(NO_DATABASE);
    }
    expect(await server.send('INFO', 'commandstats')).not.toMatch(/eval/);
    expect(await server.send('DBSIZE')).toBe(0);
  });

  test('is refused even if a proxy words the error differently', async () => {
    const received = [];
    const proxy = createServer((socket) => {
      socket.on('error', () => {});
      socket.on('data', (chunk) => {
        for (const [, name] of String(chunk).matchAll(/\*\d+\r\n\$\d+\r\n(\w+)/g)) {
          received.push(name);
          socket.write(name === 'select' ? '-Nope: Connection is closed to that\r\n' : '+OK\r\n');
        }
      });
    });
    await once(proxy.listen(0, host), 'listening');
    onTestFinished(() => void proxy.close());
    const { producer } = setUp({ redis: { host, port: proxy.address().port, db: 1 } });
    await expect(producer.enqueue(job)).rejects.toMatchObject(NO_DATABASE);
    expect(received.filter((name) => !/^(hello|select|client|info)$/.test(name))).toEqual([]);
  });

  test('is refused for a Cluster client', async () => {
    const cluster = await stopAfterTest(startCluster());
    const { producer } = setUp({ redis: clusterClient(cluster, { db: 1 }) });
    await expect(producer.enqueue(job)).rejects.toMatchObject(NO_DATABASE);
    for (const node of cluster.masters) expect(await node.send('DBSIZE')).toBe(0);
  });

  test('stops every connection of a worker after a reconnect, until it is allowed again', async () => {
    const server = await stopAfterTest(startServer());
    const harness = setUpHarness(`${server.url}/1`);
    const [ticker, blocked] = [await harness.worker({ role: 'ticker' }), await harness.worker()];
    await harness.schedule('a', { every: 200, count: 1000 });
    await harness.waitForNextSuccess('a');
    await server.send('ACL', 'SETUSER', 'default', '-select');
    // This worker's lock thread opens its connection while SELECT is denied.
    await harness.enqueue('plain', { block: 5000 });
    await harness.started({ scheduleId: undefined });
    await server.send('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await server.send('CLIENT', 'KILL', 'TYPE', 'normal');
    await server.send('CONFIG', 'RESETSTAT');

    await Promise.all([ticker, blocked].map((worker) => worker.says(/could not SELECT/)));
    await expect(harness.producer.enqueue('plain')).rejects.toMatchObject(NO_DATABASE);
    expect(await server.send('INFO', 'commandstats')).not.toMatch(/eval|bzpop|pexpire|subscribe/);
    await server.send('ACL', 'SETUSER', 'default', '+select');
    await harness.waitForNextSuccess('a');
    expect(await server.send('DBSIZE')).toBe(0);
    expect(blocked.logsMatching(/could not SELECT/)).toHaveLength(1);
  });
});

describe('a server without INFO', () => {
  const RENAMED = 'rename-command INFO ""';

  test.for([
    ['removed', RENAMED],
    ['denied', 'user default on nopass ~* &* +@all -info'],
  ])('supports every feature, and logs no Redis problem, when INFO is %s', async ([, setting]) => {
    const { url } = await stopAfterTest(startServer([setting]));
    const harness = setUpHarness(`${url}/1`);
    await exerciseFeatures(harness);
    expect(harness.logs.filter(({ message }) => /Redis/.test(message))).toEqual([]);

    const board = await startBoard({ redis: harness.redis, prefix: harness.prefix, port: 0 });
    onTestFinished(board.stop);
    expect((await fetch(new URL('queues/api/queues', board.url))).status).toBe(200);
    expect((await fetch(new URL('queues/api/redis/stats', board.url))).status).toBe(404);
  });

  test('renews the locks of a blocked worker', async () => {
    const harness = setUpHarness((await stopAfterTest(startServer([RENAMED]))).url);
    await harness.worker({ lockDuration: 6000 });
    await harness.enqueue('plain', { block: 10_000 });
    await harness.started();
    await harness.worker();
    await harness.expectNoViolations();
    expect(harness.starts()).toHaveLength(1);
  });

  test('supports every feature on Cluster', async () => {
    const cluster = await stopAfterTest(startCluster({ more: [RENAMED] }));
    await exerciseFeatures(setUp({ redis: clusterClient(cluster) }));
  });
});

describe('client options that change replies', () => {
  const ODD = { stringNumbers: true, replyMapping: 'resp3', enableAutoPipelining: true };
  const place = () => ({ host, port: Number(new URL(inject('redisUrl')).port) });

  test.for([
    ['options', () => ({ ...place(), ...ODD })],
    ['options for RESP2', () => ({ ...place(), stringNumbers: true, protocol: 2 })],
    ['a client', () => new Redis({ ...place(), ...ODD, lazyConnect: true })],
    ['a URL', () => `${inject('redisUrl')}?${new URLSearchParams(ODD)}&connectTimeout=9000`],
    ['a Cluster client', async () => clusterClient(await stopAfterTest(startCluster()), ODD)],
  ])('have no effect when they come in %s', async ([, redis]) => {
    await exerciseFeatures(setUp({ redis: await redis() }));
  });
});

test.for([
  ['redis://h?keyPrefix=a', /prefix option/],
  [{ host: 'rediss://:hunter2@h' }, /Give the URL itself/],
  [{ db: 'one' }, /database number/],
  [{ database: 1 }, /Call it "db"/],
  [new URL('redis://:hunter2%@h'), /%25/],
])('the redis option %j is refused at once', ([redis, advice]) => {
  expect(() => createProducer({ redis })).toThrow(advice);
  expect(() => createProducer({ redis })).not.toThrow(/hunter2/);
});

test('a server that quotes an unknown AUTH command does not get the password into an error', async () => {
  const renamed = ['rename-command AUTH ""', 'rename-command HELLO ""'];
  const { port } = await stopAfterTest(startServer(renamed));
  const { producer, logs } = setUp({ redis: `redis://:hunter2@${host}:${port}` });
  const error = await producer.enqueue(job).catch((thrown) => thrown);
  expect(error.message).toMatch(/unknown command .auth/);
  expect(inspect([error, logs], { depth: 10 })).not.toContain('hunter2');
});
