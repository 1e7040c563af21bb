import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startWorker } from 'duly/worker';
import { Cluster } from 'ioredis';
import { expect, inject, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { ROOT } from '../support/program.ts';
import { startCluster } from './support/cluster.ts';
import { exerciseFeatures, jobs } from './support/exercise-features.ts';
import { stopAfterTest } from './support/harness.ts';
import { startServer } from './support/server.ts';

const GUARANTEES = readFileSync(join(ROOT, 'docs/guarantees.md'), 'utf8');
const RULES = /ACL SETUSER duly (.*)/.exec(GUARANTEES)[1].replace('PASSWORD', 'secret').split(' ');
const CLUSTER_RULES = /On Cluster, add `(.*?)`/.exec(GUARANTEES)[1].split(' ');

/** Redis 6.2 counts all of CLIENT as dangerous. ioredis only labels its connections with it. */
async function denials(server) {
  const log = await server.send('ACL', 'LOG');
  const isOld = (await server.info('redis_version')).startsWith('6.');
  return log.filter((entry) => !isOld || entry[entry.indexOf('object') + 1] !== 'client');
}

test('the ACL rules in the docs allow everything that Duly does', async () => {
  // Redis 6.2 has this default, under which a channel rule must follow `resetchannels`.
  const redis = await stopAfterTest(startServer(['acl-pubsub-default allchannels']));
  await redis.send('ACL', 'SETUSER', 'duly', ...RULES);
  await exerciseFeatures(
    setUp({ redis: `redis://duly:secret@127.0.0.1:${redis.port}`, prefix: 'duly' }),
  );
  expect(await denials(redis)).toEqual([]);
  expect(await redis.send('ACL', 'LIST')).toContainEqual(
    expect.stringMatching(/^user duly (?!.*&\*)/),
  );
});

test('the ACL rules in the docs allow everything that Duly does on Cluster', async () => {
  const { masters } = await stopAfterTest(startCluster());
  for (const node of masters) await node.send('ACL', 'SETUSER', 'duly', ...RULES, ...CLUSTER_RULES);
  const redisOptions = { username: 'duly', password: 'secret' };
  const nodes = [{ host: '127.0.0.1', port: masters[0].port }];
  const redis = new Cluster(nodes, { lazyConnect: true, redisOptions });
  await exerciseFeatures(setUp({ redis, prefix: 'duly' }));
  for (const node of masters) expect(await denials(node)).toEqual([]);
});

test('a wrong password, database or prefix is refused with advice that reveals no password', async () => {
  const redis = await stopAfterTest(startServer(['requirepass right'], { password: 'right' }));
  await redis.send('ACL', 'SETUSER', 'duly', ...RULES);
  for (const [url, advice] of [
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
        message: expect.stringMatching(advice),
      });
      expect(JSON.stringify([error, error.stack, duly.logs])).not.toMatch(/hunter2|right|secret/);
    }
  }
  expect(await redis.send('DBSIZE')).toBe(0);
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
  const received = [];
  await quiet.producer.subscribe('*', (event) => received.push(event));
  await quiet.work(jobs());
  await exerciseFeatures(busy);
  const { runs, schedules, workers, values, queues } = quiet.producer;
  expect([(await runs.list()).items, (await schedules.list()).items, received]).toEqual([
    [],
    [],
    [],
  ]);
  expect(await quiet.history('a')).toEqual([]);
  expect((await workers.list()).items).toHaveLength(1);
  for (const found of [runs.get('one'), values.get('count'), queues.getLimits('default')]) {
    expect(await found).toBeUndefined();
  }
});
