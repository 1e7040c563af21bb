import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { limiterKeys } from '../support/keys.ts';
import { setUpWithRelease } from './support/release.ts';

const warningsIn = (logs) =>
  logs
    .filter(({ level, message }) => level === 'warn' && message.includes('version 0.1.0'))
    .map(({ message }) => message);

test('a feature that needs upgraded workers draws one warning while a released worker is live', async (t) => {
  const { old, producer, work, logs } = setUpWithRelease(t);
  await old.work([old.defineJob({ name: 'other', queue: 'other', run() {} })]);
  await producer.enqueueMany([
    { job: 'job', tenant: 'a' },
    { job: 'job', tenant: 'b' },
  ]);
  await producer.tenants.pause('a');
  await work([defineJob({ name: 'job', limits: { concurrency: 1, ordered: true }, run() {} })]);
  await expect
    .poll(() => warningsIn(logs))
    .toEqual([expect.stringContaining("ignores tenants'"), expect.stringContaining('in order')]);
});

test("a released worker does tenants' runs after a rollback, and a later upgrade cleans up", async (t) => {
  const { old, producer, work, redis, prefix } = setUpWithRelease(t);
  const runs = await producer.enqueueMany(
    ['a', 'b', 'a', undefined].map((tenant) => ({ job: 'job', tenant })),
  );
  const released = await old.work([old.defineJob({ name: 'job', run: () => 'old' })]);
  expect(await Promise.all(runs.map((run) => run.result()))).toEqual(Array(4).fill('old'));
  await released.stop();
  await work([defineJob({ name: 'job', run: () => 'new' })]);
  await expect.poll(() => limiterKeys({ redis, prefix })).toEqual([]);
  expect(await (await producer.enqueue('job', 0, { tenant: 'a' })).result()).toBe('new');
});

test('the runs of a released producer keep their order', async (t) => {
  const { old, work } = setUpWithRelease(t);
  const starts = [];
  const job = defineJob({
    name: 'job',
    retry: { delay: 1 },
    limits: { concurrency: 1, ordered: true },
    run(input, { attempt }) {
      if (input % 5 === 0 && attempt === 1) throw new Error('Once.');
      starts.push(input);
    },
  });
  await Promise.all([work([job]), work([job])]);
  const inputs = [...Array(30).keys()];
  for (const input of inputs) await old.producer.enqueue('job', input);
  await expect.poll(() => starts).toEqual(inputs);
});
