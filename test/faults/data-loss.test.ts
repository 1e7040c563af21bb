import { expect, test } from 'vitest';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startServer } from './support/server.ts';

const LOSSES = {
  'is flushed': (redis) => redis.send('FLUSHALL'),
  'comes back empty': (redis) => redis.kill().then(() => redis.start({ empty: true })),
};

test.for(Object.keys(LOSSES))(
  'when Redis %s, workers restore the schedules that they declare, and log the loss',
  async (name) => {
    const redis = await stopAfterTest(startServer());
    const harness = setUpHarness(redis.url);
    const declaring = (when) => ({
      source: 'file',
      schedules: [{ id: 'declared', job: 'single', when }],
    });
    const older = await harness.worker(declaring('every 1h'));
    const newer = await harness.worker(declaring('every 300ms'));
    await harness.producer.schedules.set({
      id: 'undeclared',
      job: 'plain',
      when: 'at 2099-01-01T00:00',
    });
    await harness.enqueue('plain', { ms: 600_000 });
    await harness.started({ job: 'plain' });

    for (const times of [1, 2]) {
      await harness.waitForNextSuccess('declared');
      await LOSSES[name](redis);
      for (const worker of [older, newer]) {
        await expect.poll(() => worker.logsMatching(/lost its data/)).toHaveLength(times);
      }
    }
    await harness.waitForNextSuccess('declared');
    const { items } = await harness.producer.schedules.list();
    expect(items).toMatchObject([{ id: 'declared', when: 'every 300ms', source: 'file' }]);
    expect(harness.starts({ job: 'plain' })).toMatchObject([{ abortedAt: expect.any(Number) }]);
    const run = await harness.enqueue('elsewhere', {});
    await run.result();
    expect(await harness.producer.runs.get(run.id)).toMatchObject({ queue: 'elsewhere' });
  },
);

test('when Redis goes back to an old snapshot, schedules continue, and workers restore newer ones', async () => {
  const redis = await stopAfterTest(startServer());
  const harness = setUpHarness(redis.url);
  const schedule = (id) => ({ id, job: 'single', when: 'every 300ms', input: { ms: 100 } });
  const old = await harness.worker({ schedules: [schedule('old')] });
  await harness.waitForNextSuccess('old');
  await redis.send('SAVE');
  const worker = await harness.worker({ schedules: [schedule('old'), schedule('new')] });
  await old.terminate();
  await harness.waitForNextSuccess('new');
  await redis.kill();
  await redis.start();
  await worker.says(/lost its data/);
  await Promise.all([harness.waitForNextSuccess('old'), harness.waitForNextSuccess('new')]);
});

test('an eviction policy causes a warning when a worker starts', async () => {
  const redis = await stopAfterTest(startServer(['maxmemory-policy allkeys-lru']));
  const worker = await setUpHarness(redis.url).worker();
  await worker.says(/"warn".*eviction policy allkeys-lru.*noeviction/);
});
