import { expect, test } from 'vitest';
import { forThisTest, setUpScene } from './support/scene.ts';
import { startServer } from './support/server.ts';

const LOSSES = {
  'is flushed': (redis) => redis.send('FLUSHALL'),
  'comes back empty': (redis) => redis.kill().then(() => redis.start({ empty: true })),
};

test.for(Object.keys(LOSSES))(
  'when Redis %s, workers put back the schedules that they declare, and log the loss',
  async (name) => {
    const redis = await forThisTest(startServer());
    const scene = setUpScene(redis.url);
    const declaring = (when) => ({
      source: 'file',
      schedules: [{ id: 'declared', job: 'single', when }],
    });
    const older = await scene.worker(declaring('every 1h'));
    const newer = await scene.worker(declaring('every 300ms'));
    await scene.producer.schedules.set({
      id: 'undeclared',
      job: 'plain',
      when: 'at 2099-01-01T00:00',
    });
    await scene.enqueue('plain', { ms: 600_000 });
    await scene.started({ job: 'plain' });

    for (const times of [1, 2]) {
      await scene.goesOn('declared');
      await LOSSES[name](redis);
      for (const worker of [older, newer]) {
        await expect.poll(() => worker.said(/lost its data/)).toHaveLength(times);
      }
    }
    await scene.goesOn('declared');
    const { items } = await scene.producer.schedules.list();
    expect(items).toMatchObject([{ id: 'declared', when: 'every 300ms', source: 'file' }]);
    expect(scene.starts({ job: 'plain' })).toMatchObject([{ abortedAt: expect.any(Number) }]);
    const run = await scene.enqueue('elsewhere', {});
    await run.result();
    expect(await scene.producer.runs.get(run.id)).toMatchObject({ queue: 'elsewhere' });
  },
);

test('when Redis goes back to an old snapshot, schedules go on, and workers put back newer ones', async () => {
  const redis = await forThisTest(startServer());
  const scene = setUpScene(redis.url);
  const schedule = (id) => ({ id, job: 'single', when: 'every 300ms', input: { ms: 100 } });
  const old = await scene.worker({ schedules: [schedule('old')] });
  await scene.goesOn('old');
  await redis.send('SAVE');
  const worker = await scene.worker({ schedules: [schedule('old'), schedule('new')] });
  await old.terminate();
  await scene.goesOn('new');
  await redis.kill();
  await redis.start();
  await worker.says(/lost its data/);
  await Promise.all([scene.goesOn('old'), scene.goesOn('new')]);
});

test('an eviction policy draws a warning at start', async () => {
  const redis = await forThisTest(startServer(['maxmemory-policy allkeys-lru']));
  const worker = await setUpScene(redis.url).worker();
  await worker.says(/"warn".*eviction policy allkeys-lru.*noeviction/);
});
