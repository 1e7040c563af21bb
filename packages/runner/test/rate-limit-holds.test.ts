import { defineJob, RateLimitError } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { runAll, times } from './support/concurrency.ts';

const reasonOf = async (run) => (await run.get()).reason ?? '';

/** A job whose first start throws a `RateLimitError` with these options. */
function limitedOnce(options, more = {}) {
  const starts = [];
  const job = defineJob({
    name: 'call',
    run(input) {
      if (starts.push(input) === 1)
        throw new RateLimitError('Slow down.', { after: '1h', ...options });
    },
    ...more,
  });
  return { job, starts };
}

test('against a service that refuses for a while, every run succeeds at its first attempt', async () => {
  const { producer, work } = setUp();
  const starts = [];
  const job = defineJob({
    name: 'call',
    retry: { attempts: 1 },
    run() {
      starts.push(Date.now());
      if (Date.now() < starts[0] + 1000) throw new RateLimitError('429', { after: 400 });
    },
  });
  await Promise.all([work([job], { concurrency: 2 }), work([job], { concurrency: 2 })]);
  for (const record of await runAll(producer, times(20, { job })))
    expect(record).toMatchObject({ status: 'succeeded', attempts: 1 });
  // Each of the three holds is placed by at most the four runs that were in progress, or just fetched.
  expect(starts.length - 20).toBeLessThanOrEqual(3 * 8);
});

test('a hold stops the runs on every worker, says why, and can be lifted', async () => {
  const { producer, work } = setUp();
  const { job, starts } = limitedOnce({});
  const other = defineJob({ name: 'other', run() {} });
  const first = await work([job]);
  const thrower = await producer.enqueue(job, 'first');
  await expect.poll(() => reasonOf(thrower)).toContain('on hold');
  await first.stop();
  await work([job, other]);
  const later = await producer.enqueue(job, 'later');
  await runAll(producer, [{ job: other }]);

  const { items } = await producer.holds.list();
  expect(items).toEqual([
    { job: 'call', scope: 'job', until: expect.any(Date), message: 'Slow down.' },
  ]);
  expect(items[0].until - Date.now()).toBeGreaterThan(3_400_000);
  await expect
    .poll(() => later.get())
    .toMatchObject({
      status: 'waiting',
      reason: `The job "call" met a rate limit, so its runs are on hold. The hold ends at ${items[0].until.toISOString()}. Its cause: Slow down.`,
    });
  expect(await producer.holds.lift({ job: 'other' })).toEqual({ count: 0 });
  expect(await producer.holds.lift({ job: 'call' })).toEqual({ count: 1 });
  await Promise.all([thrower.result(), later.result()]);
  expect(starts).toEqual(['first', 'first', 'later']);
  expect((await producer.holds.list()).items).toEqual([]);
});

test.each([
  ['tenant', ['same tenant'], { tenant: 'a' }],
  ['key', ['same key'], { key: 'x' }],
  ['run', [], { runId: 'thrower' }],
])('the scope %s holds only the runs that share it', async (scope, expected, filter) => {
  const { producer, work } = setUp();
  const { job } = limitedOnce({ scope }, { limits: { concurrency: 5, key: (key) => key } });
  await work([job]);
  const thrower = await producer.enqueue(job, 'x', { tenant: 'a', id: 'thrower' });
  await expect.poll(() => reasonOf(thrower)).toContain('on hold');
  const runs = await producer.enqueueMany([
    { job, id: 'same tenant', tenant: 'a', input: 'y' },
    { job, id: 'same key', tenant: 'b', input: 'x' },
    { job, id: 'neither', input: 'y' },
  ]);
  for (const run of runs) {
    if (expected.includes(run.id)) await expect.poll(() => reasonOf(run)).toContain('on hold');
    else await run.result();
  }
  expect((await producer.holds.list(filter)).items).toMatchObject([{ scope, ...filter }]);
  await producer.holds.lift(filter);
  await Promise.all([thrower, ...runs].map((run) => run.result()));
});

test('a shorter hold does not cut a longer one short', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const job = defineJob({
    name: 'call',
    async run(after) {
      if (after === 1) await opened;
      throw new RateLimitError(`For ${after}.`, { after });
    },
  });
  await work([job]);
  const [short, long] = await producer.enqueueMany([1, '1h'].map((input) => ({ job, input })));
  await expect.poll(() => reasonOf(long)).toContain('For 1h.');
  open();
  await expect.poll(() => reasonOf(short)).toContain('For 1h.');
});

describe('a hold', () => {
  test('stops the runs that were already waiting for a limit, also after an earlier hold', async () => {
    const { producer, work } = setUp();
    let starts = 0;
    const job = defineJob({
      name: 'call',
      limits: { concurrency: 1 },
      run() {
        if (++starts <= 2) throw new RateLimitError('429', { after: starts === 1 ? 100 : '1h' });
      },
    });
    await work([job]);
    const runs = await producer.enqueueMany(times(5, { job }));
    await expect.poll(() => starts).toBe(2);
    for (const run of runs) await expect.poll(() => reasonOf(run)).toContain('on hold');
    expect(starts).toBe(2);
    expect((await runs.pop().cancel()).status).toBe('cancelled');
    await producer.queues.pause('default');
    await producer.holds.lift({});
    await producer.queues.resume('default');
    await Promise.all(runs.map((run) => run.result()));
    expect(starts).toBe(6);
  });

  test('does not let a run start twice on one permit of a rate limit', async () => {
    const { producer, work } = setUp();
    const { job, starts } = limitedOnce({ after: 1 }, { limits: { rate: { max: 2, per: '1h' } } });
    await work([job]);
    await (await producer.enqueue(job)).result();
    const second = await producer.enqueue(job);
    await expect.poll(() => reasonOf(second)).toContain('2 in 1h');
    expect(starts).toHaveLength(2);
  });

  test("keeps a schedule's run open, and uses none of its attempts", async () => {
    const { producer, work, history } = setUp();
    const { job } = limitedOnce({}, { retry: { attempts: 1 } });
    await work([job]);
    await producer.schedules.set({ id: 's', job, when: '@yearly' });
    const run = await producer.schedules.runNow('s');
    await expect.poll(() => reasonOf(run)).toContain('on hold');
    await producer.holds.lift({});
    await run.result();
    expect(await history('s')).toMatchObject([{ status: 'succeeded', attempts: 1 }]);
  });

  test('is placed by an atMostOnce run too, which fails', async () => {
    const { producer, work } = setUp();
    const { job } = limitedOnce({}, { atMostOnce: true });
    await work([job]);
    await expect((await producer.enqueue(job)).result()).rejects.toThrow('Slow down.');
    expect((await producer.holds.list()).items).toHaveLength(1);
  });
});
