import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../support/duly.ts';
import { startProxy } from '../support/proxy.ts';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startSentinels } from './support/sentinel.ts';
import { caughtUp, QUICK_REPLICAS, startServer, takesOver, until } from './support/server.ts';

const NOT_REPLICATED = {
  code: 'NOT_REPLICATED',
  message: expect.stringMatching(/1 replica did not confirm it within 5 s\. The write may stand/),
};
const failureOf = (call) => call.then(() => expect.unreachable('It did not fail.')).catch((e) => e);

async function replicatedRedis() {
  const master = await stopAfterTest(startServer(QUICK_REPLICAS));
  const replica = await stopAfterTest(startServer([`replicaof 127.0.0.1 ${master.port}`]));
  await caughtUp(master, replica);
  return { master, replica, ...setUp({ redis: master.url, replicas: 1 }) };
}

test('an enqueue and a change to a schedule fail without the replica, and may stand', async () => {
  const { producer, replica } = await replicatedRedis();
  const schedule = { id: 'same', job: 'job', when: '@yearly' };
  const group = await producer.group();
  const elsewhere = setUp({ redis: (await replicatedRedis()).master.url, replicas: 2 }).producer;
  replica.freeze();
  const sync = () => producer.schedules.sync([{ ...schedule, id: 'owned' }], { source: 'a' });
  const [plain, named, member, many, set, synced, tooFew] = await Promise.all(
    [
      producer.enqueue('job'),
      producer.enqueue('job', 1, { id: 'named' }),
      group.add('job', 2, { id: 'member' }),
      producer.enqueueMany(Array.from({ length: 150 }, (_, input) => ({ job: 'job', input }))),
      producer.schedules.set(schedule),
      sync(),
      elsewhere.enqueue('job'),
    ].map(failureOf),
  );
  for (const error of [plain, named, member, many, set, synced])
    expect(error).toMatchObject(NOT_REPLICATED);
  expect(tooFew.message).toContain('2 replicas did not confirm');
  expect([named.runId, member.runId]).toEqual(['named', 'member']);
  expect(plain.message).toContain(plain.runId);
  expect((await producer.runs.get(plain.runId)).status).toBe('waiting');
  expect(many.runIds).toHaveLength(150);
  expect((await producer.runs.get(many.runIds[149])).input).toBe(149);

  // These calls find nothing to write, but what they find has not been confirmed either.
  const repeats = [
    producer.enqueue('job', 1, { id: 'named' }),
    producer.schedules.set(schedule),
    sync(),
  ];
  expect(await Promise.all(repeats.map(failureOf))).toMatchObject(Array(3).fill(NOT_REPLICATED));
  replica.thaw();
  expect(await producer.enqueue('job', 1, { id: 'named' })).toMatchObject({ created: false });
});

test('without the replica, no atMostOnce handler or later step starts, and other runs go on', async () => {
  const { producer, another, work, replica } = await replicatedRedis();
  const unconfirmed = another({ replicas: 0 });
  const calls = [];
  const once = defineJob({ name: 'once', atMostOnce: true, run: () => void calls.push('once') });
  const plain = defineJob({ name: 'plain', run: () => 'done' });
  const pipeline = defineJob({
    name: 'pipeline',
    retry: { attempts: 2, delay: 1 },
    async run(_, ctx) {
      await ctx.step('first', () => void calls.push('first'));
      await ctx.step('second', () => void calls.push('second'));
    },
  });
  await work([once, plain, pipeline]);
  await producer.schedules.set({ id: 'a', job: once, when: '@yearly' });
  replica.freeze();
  const runs = [
    await unconfirmed.enqueue(once),
    await unconfirmed.schedules.runNow('a'),
    await unconfirmed.enqueue(pipeline),
  ];
  expect(await (await unconfirmed.enqueue(plain)).result()).toBe('done');
  for (const run of runs)
    expect(await run.wait()).toMatchObject({ status: 'failed', error: NOT_REPLICATED });
  expect(calls).toEqual(['first']);

  replica.thaw();
  for (const run of runs) await producer.runs.retry(run.id);
  for (const run of runs) await run.result();
  expect(calls.sort()).toEqual(['first', 'once', 'once', 'second']);
});

test('close waits for the confirmation of a write in progress', async () => {
  const { producer, master, replica } = await replicatedRedis();
  replica.freeze();
  const adding = producer.enqueue('job');
  await until('the wait has begun', async () => (await master.info('blocked_clients')) === '1');
  const closing = producer.close();
  replica.thaw();
  expect(await adding).toMatchObject({ created: true });
  await closing;
});

test('writes that are made together share their waits', async () => {
  const { producer, master } = await replicatedRedis();
  await producer.enqueue('job');
  await master.send('CONFIG', 'RESETSTAT');
  await Promise.all(Array.from({ length: 100 }, () => producer.enqueue('job')));
  const stats = await master.send('INFO', 'commandstats');
  const callsOf = (command) =>
    Number(new RegExp(`^cmdstat_${command}:calls=(\\d+)`, 'm').exec(stats)[1]);
  expect(callsOf('wait')).toBeLessThanOrEqual(callsOf('evalsha'));
  expect(callsOf('evalsha')).toBeLessThan(10);
});

test('a wait that reconnects to a server that lacks the write does not confirm it', async () => {
  const [old, promoted] = [await replicatedRedis(), await replicatedRedis()];
  const proxy = await stopAfterTest(startProxy(old.master.port));
  const producer = old.another({ redis: proxy.url });
  old.replica.freeze();
  const failure = failureOf(producer.enqueue('job'));
  await until('the wait has begun', async () => (await old.master.info('blocked_clients')) === '1');
  proxy.redirect(promoted.master.port);
  expect((await failure).message).toMatch(/a failover may have lost it/);
});

/** Writes throughout a failover to a replica that has fallen behind. */
async function expectNoConfirmedWriteLost(url, locate) {
  const harness = setUpHarness(url);
  const { master, replica } = await locate(harness);
  const producer = harness.another({ replicas: 1 });
  const [confirmed, confirmedSchedules] = [[], []];
  const once = await producer.enqueue('once', {}, { priority: 1 });
  const pipeline = await producer.enqueue('pipeline', {}, { priority: 1 });
  const stopped = latch();
  let isOver = false;
  stopped.opened.then(() => {
    isOver = true;
  });
  async function keepWriting(ids, write) {
    for (let count = 0; !isOver; count++)
      await write(count).then(
        ({ id }) => ids.push(id),
        () => {},
      );
  }
  const loops = [
    ...Array.from({ length: 5 }, () => keepWriting(confirmed, () => producer.enqueue('plain', {}))),
    keepWriting(confirmedSchedules, async (count) => {
      await sleep(20);
      return producer.schedules.set({ id: `s${count}`, job: 'plain', when: '@yearly' });
    }),
  ];
  await expect.poll(() => confirmed.length).toBeGreaterThan(20);

  // The replica's link is closed, and the changed password keeps it from being opened again.
  await replica.send('CONFIG', 'SET', 'masterauth', 'wrong');
  await master.send('CLIENT', 'KILL', 'TYPE', 'replica');
  const unconfirmed = await harness.producer.enqueue('plain', {});
  // This worker takes the first two runs, and the replica learns of nothing that it does.
  const keep = { completed: { count: 1e6 } };
  await harness.worker({ replicas: 1, concurrency: 2, queues: ['default'], keep });
  await harness.started({ step: 'extract-1' });
  await master.kill();
  await takesOver(replica);
  await master.start();
  await caughtUp(replica, master);
  const before = confirmed.length;
  await expect.poll(() => confirmed.length).toBeGreaterThan(before + 20);
  stopped.open();
  await Promise.all(loops);

  await until('Redis answers', () => harness.producer.runs.get(confirmed[0]));
  expect(await harness.producer.runs.get(unconfirmed.id)).toBeUndefined();
  const records = await Promise.all(confirmed.map((id) => harness.producer.runs.get(id)));
  expect(records).not.toContain(undefined);
  const schedules = await Promise.all(confirmedSchedules.map((id) => producer.schedules.get(id)));
  expect(schedules.map((schedule) => schedule?.id)).toEqual(confirmedSchedules);

  // These runs fail if the old master is not back as a replica in time.
  const [{ status }] = [await once.wait(), await pipeline.wait()];
  expect(harness.starts({ job: 'once' })).toHaveLength(status === 'succeeded' ? 1 : 0);
  expect(harness.starts({ step: 'extract-1' })[0].isStored).toBeUndefined();
}

describe('a failover that loses an answered write loses no confirmed one', () => {
  test('on Sentinel', async () => {
    const servers = await stopAfterTest(startSentinels({ downAfter: 2000 }));
    await expectNoConfirmedWriteLost(servers.url, () => servers);
  });

  test('on Cluster', async () => {
    const cluster = await stopAfterTest(startCluster({ replicated: true, nodeTimeout: 3000 }));
    await expectNoConfirmedWriteLost(cluster.url, async ({ prefix }) => {
      const { index } = await cluster.locate(`${prefix}/default`);
      return { master: cluster.masters[index], replica: cluster.replicas[index] };
    });
  });
});
