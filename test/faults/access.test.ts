import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startWorker } from 'duly/worker';
import { Cluster } from 'ioredis';
import { expect, inject, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { folderWith, ROOT } from '../support/program.ts';
import { journalJobs } from './program/jobs.ts';
import { startCluster } from './support/cluster.ts';
import { forThisTest, LOCK_MS, setUpScene } from './support/scene.ts';
import { quietPort, startServer } from './support/server.ts';

const GUARANTEES = readFileSync(join(ROOT, 'docs/guarantees.md'), 'utf8');
const RULES = /ACL SETUSER duly (.*)/.exec(GUARANTEES)[1].replace('PASSWORD', 'secret').split(' ');
const CLUSTER_RULES = /On Cluster, add `(.*?)`/.exec(GUARANTEES)[1].split(' ');

const jobs = () => journalJobs(join(folderWith(), 'journal'));

/** Uses every kind of key, script and channel. */
async function doEverything({ producer, work, statuses, logs }) {
  const events = [];
  await producer.subscribe('succeeded', (event) => events.push(event));
  const schedules = [{ id: 'a', job: 'limited', when: 'every 100ms', limit: 1, tags: ['t'] }];
  const worker = await work(jobs(), { schedules, source: 'file' });
  await producer.queues.setLimits('default', { concurrency: 5, rate: { max: 100, per: 100 } });
  const group = await producer.group({ hold: { timeout: 50 } });
  await group.add('rated', { failures: 1 });
  expect(await group.wait()).toMatchObject({ status: 'succeeded' });
  await (await producer.enqueue('elsewhere', {}, { id: 'one' })).result();
  await (await producer.enqueue('plain', {}, { debounce: { key: 'k', window: '1h' } })).cancel();
  await expect.poll(() => statuses('a')).toContain('succeeded');
  await producer.values.increment('count');
  await Promise.all(['runs', 'schedules', 'queues', 'workers'].map((of) => producer[of].list()));
  await producer.schedules.remove('a');
  await expect.poll(() => events.length).toBeGreaterThan(0);
  await worker.stop();
  expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
}

test('the ACL rules in the docs allow all that Duly does', async () => {
  const redis = await forThisTest(startServer());
  await redis.send('ACL', 'SETUSER', 'duly', ...RULES);
  await doEverything(
    setUp({ redis: `redis://duly:secret@127.0.0.1:${redis.port}`, prefix: 'duly' }),
  );
  expect(await redis.send('ACL', 'LOG')).toEqual([]);
});

test('the ACL rules in the docs allow all that Duly does on Cluster', async () => {
  const { masters } = await forThisTest(startCluster());
  for (const node of masters) await node.send('ACL', 'SETUSER', 'duly', ...RULES, ...CLUSTER_RULES);
  const redisOptions = { username: 'duly', password: 'secret' };
  const nodes = [{ host: '127.0.0.1', port: masters[0].port }];
  const redis = new Cluster(nodes, { lazyConnect: true, redisOptions });
  await doEverything(setUp({ redis, prefix: 'duly' }));
  for (const node of masters) expect(await node.send('ACL', 'LOG')).toEqual([]);
});

test('a wrong password, database or prefix is refused with the way out, and no password', async () => {
  const redis = await forThisTest(startServer(['requirepass right'], { password: 'right' }));
  await redis.send('ACL', 'SETUSER', 'duly', ...RULES);
  for (const [url, wayOut] of [
    ['redis://ADDRESS', /user name and the password/],
    ['redis://:hunter2@ADDRESS', /user name and the password/],
    ['redis://:right@ADDRESS/99', /database number/],
    ['redis://duly:secret@ADDRESS', /ACL rules/],
  ]) {
    const duly = setUp({ redis: url.replace('ADDRESS', `127.0.0.1:${redis.port}`) });
    const { prefix, logger } = duly;
    for (const call of [
      () => duly.producer.enqueue('plain'),
      () => startWorker({ redis: duly.redis, prefix, logger, jobs: [] }),
    ]) {
      const error = await call().catch((thrown) => thrown);
      expect(error).toMatchObject({
        code: 'REDIS_REFUSED',
        message: expect.stringMatching(wayOut),
      });
      expect(JSON.stringify([error, error.stack, duly.logs])).not.toMatch(/hunter2|right|secret/);
    }
  }
  expect(await redis.send('DBSIZE')).toBe(0);
});

async function startTlsServer() {
  const folder = folderWith();
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request =
    'req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'pipe' });
  const port = await quietPort();
  const settings = [`tls-port ${port}`, `tls-cert-file "${cert}"`, `tls-key-file "${key}"`];
  const more = ['tls-auth-clients no', 'requirepass "p@ss/word"'];
  const redis = await forThisTest(startServer([...settings, ...more], { password: 'p@ss/word' }));
  const options = { host: '127.0.0.1', port, password: 'p@ss/word', db: 3 };
  const url = `rediss://:p%40ss%2Fword@127.0.0.1:${port}/3`;
  return { redis, cert, url, options: { ...options, tls: { ca: readFileSync(cert) } } };
}

test('all works over TLS, with a password and a database number', async () => {
  const { redis, options, url } = await startTlsServer();
  await doEverything(setUp({ redis: options }));
  expect((await redis.send('INFO', 'keyspace')).match(/^db\d+/gm)).toEqual(['db3']);
  await expect(setUp({ redis: url }).producer.enqueue('plain')).rejects.toThrow(/certificate/);
});

test("a blocked worker's locks are renewed over TLS too", async () => {
  const { options, url, cert } = await startTlsServer();
  const scene = setUpScene(url, options);
  const settings = { env: { NODE_EXTRA_CA_CERTS: cert }, lockDuration: 3 * LOCK_MS };
  await scene.worker(settings);
  await scene.enqueue('plain', { block: 5 * LOCK_MS });
  await scene.started();
  await scene.worker(settings);
  await scene.expectPromiseKept();
  expect(scene.starts()).toHaveLength(1);
});

test.for([
  ['prefixes', { prefix: 'app' }, { prefix: 'other' }],
  ['prefixes, of which one begins the other,', { prefix: 'team' }, { prefix: 'team:default' }],
  ['prefixes that look like a queue and a tag', { prefix: 'x' }, { prefix: 'x:{x/default}' }],
  ['databases', { prefix: 'same', db: 1 }, { prefix: 'same', db: 2 }],
])('two %s never see each other', async ([, ...places]) => {
  const [busy, quiet] = places.map(({ prefix, db = 0 }) =>
    setUp({ redis: `${inject('redisUrl')}/${db}`, prefix }),
  );
  const heard = [];
  await quiet.producer.subscribe('*', (event) => heard.push(event));
  await quiet.work(jobs());
  await doEverything(busy);
  const { runs, schedules, workers, values, queues } = quiet.producer;
  expect([(await runs.list()).items, (await schedules.list()).items, heard]).toEqual([[], [], []]);
  expect(await quiet.history('a')).toEqual([]);
  expect((await workers.list()).items).toHaveLength(1);
  for (const found of [runs.get('one'), values.get('count'), queues.getLimits('default')]) {
    expect(await found).toBeUndefined();
  }
});
