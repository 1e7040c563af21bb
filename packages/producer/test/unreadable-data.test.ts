import { defineJob } from 'duly';
import { expect, onTestFinished, test, vi } from 'vitest';
import { rawRedis, setUp } from '../../../test/support/duly.ts';

const job = defineJob({ name: 'job', run() {} });

test.each([
  ['definitions', '{"job":', /stored definition is not JSON/],
  [
    'definitions',
    '{"job":"job","when":"often","timezone":"UTC"}',
    /definition is not valid.*often/,
  ],
  ['states', '{"serial":1,"createdAt":"x"}', /stored state cannot be read: createdAt/],
])(
  'a schedule whose %s entry is %s is listed as broken, blocks no other schedule, and is repaired by set',
  async (key, text, reason) => {
    const { producer, prefix, work } = setUp();
    const schedule = (id) => ({ id, job, when: 'every 100ms', limit: 2 });
    await producer.schedules.setMany([schedule('bad'), schedule('good')]);
    await rawRedis().hset(`${prefix}:{${prefix}}:${key}`, 'bad', text);
    await work([job]);
    await expect
      .poll(() => producer.schedules.counts())
      .toMatchObject({ broken: 1, finished: 1, total: 2 });
    expect((await producer.schedules.list({ state: 'broken' })).items).toMatchObject([
      { id: 'bad', reason: expect.stringMatching(reason) },
    ]);
    await expect(producer.schedules.runNow('bad')).rejects.toMatchObject({
      code: 'SCHEDULE_BROKEN',
    });
    await producer.schedules.set(schedule('bad'));
    await expect.poll(() => producer.schedules.counts()).toMatchObject({ broken: 0, finished: 2 });
  },
);

test('a newer stored format is refused by producers and workers, and nothing changes', async () => {
  const { producer, another, prefix, work } = setUp();
  const redis = rawRedis();
  const crashes = [];
  await producer.schedules.set({ id: 'a', job, when: '@daily' });
  const worker = await work([job], {
    lockDuration: 400,
    hooks: { crash: ({ code }) => crashes.push(code) },
  });
  const stored = () =>
    Promise.all(
      ['definitions', 'states'].map((key) => redis.hgetall(`${prefix}:{${prefix}}:${key}`)),
    );
  await redis.hset(`${prefix}:{${prefix}}:meta`, 'format', 2);
  const before = await stored();
  const newer = { code: 'NEWER_FORMAT', message: expect.stringContaining('Upgrade Duly') };
  await expect(producer.schedules.remove('a')).rejects.toMatchObject(newer);
  await expect(another().enqueue(job)).rejects.toMatchObject(newer);
  await expect(work([job])).rejects.toMatchObject(newer);
  await worker.stopped;
  expect([crashes, await stored()]).toEqual([['NEWER_FORMAT'], before]);
  expect(await redis.exists(`${prefix}:{${prefix}/default}:default:id`)).toBe(0);
});

test('a busy producer stops writing within ten seconds after the stored format is raised', async () => {
  const { producer, prefix, bull } = setUp();
  const redis = rawRedis();
  const realNow = performance.now.bind(performance);
  let elapsed = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => realNow() + elapsed);
  onTestFinished(() => clock.mockRestore());
  await producer.enqueue(job);
  await producer.values.set('key', 'old');
  elapsed = 5000;
  // This call samples Redis's clock without reading the format, so it must not postpone the check.
  await producer.values.increment('count');
  await redis.hset(`${prefix}:{${prefix}}:meta`, 'format', 2);

  elapsed = 10_000;
  for (const call of [
    () => producer.values.set('key', 'new'),
    () => producer.enqueue(job),
    () => producer.enqueueMany([{ job }, { job }]),
    () => producer.queues.pause('default'),
  ]) {
    await expect(call()).rejects.toMatchObject({ code: 'NEWER_FORMAT' });
  }

  await redis.hset(`${prefix}:{${prefix}}:meta`, 'format', 1);
  expect(await producer.values.get('key')).toBe('old');
  expect(await bull((queue) => Promise.all([queue.count(), queue.isPaused()]))).toEqual([1, false]);
});
