import { defineJob, PermanentError, RateLimitError } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { latch, setUp, untilAborted } from '../../../test/support/duly.ts';
import { keysMatching } from '../../../test/support/keys.ts';
import { runAll, times, trackConcurrency } from './support/concurrency.ts';

const WAITS = 'It waits for the earlier runs with its key to end.';
const ORDERED = { concurrency: 1, ordered: true };

/** A job whose input is `[key, number]`. `log` has the number of each start. */
function ordered(run = (_number, _ctx) => {}, options = {}) {
  const log = [];
  const job = defineJob({
    name: 'sync',
    retry: { delay: 20 },
    limits: { ...ORDERED, key: ([key]) => key },
    run([, number], ctx) {
      log.push(number);
      return run(number, ctx);
    },
    ...options,
  });
  return { job, log };
}

const runsOf = (job, count, more = {}) =>
  times(count).map(({ input }) => ({ job, input: ['k', input + 1], ...more }));
const reasonOf = async (run) => (await run.get()).reason;

describe("a key's runs start in the order in which they were enqueued", () => {
  test('on several workers, whatever their tenants and priorities, and by name too', async () => {
    const { producer, work, redis, prefix } = setUp();
    const byKey = {};
    const job = defineJob({
      name: 'sync',
      input: z.tuple([z.number(), z.number()]).refine(async () => true),
      retry: { delay: 1 },
      limits: { ...ORDERED, key: ([key]) => key },
      run([key, number], { attempt }) {
        if (number % 17 === 0 && attempt === 1) throw new Error('Once.');
        byKey[key] = [...(byKey[key] ?? []), number];
      },
    });
    const entries = times(600).map(({ input: n }) => ({
      job: n % 3 === 0 ? 'sync' : job,
      input: [n % 7, n],
      tenant: [undefined, 'a', 'b', 'c'][n % 4],
      priority: n % 5,
    }));
    // The first half is there before any worker has said that the job is ordered.
    const early = await producer.enqueueMany(entries.slice(0, 300));
    await Promise.all([
      work([job]),
      work([job], { concurrency: 50 }),
      work([job], { concurrency: 1 }),
    ]);
    await runAll(producer, entries.slice(300));
    await Promise.all(early.map((run) => run.result()));
    for (let key = 0; key < 7; key++)
      expect(byKey[key]).toEqual(entries.map(({ input }) => input[1]).filter((n) => n % 7 === key));
    await expect
      .poll(() => keysMatching({ redis, prefix }, /duly-(order|unkeyed|keying|suspended)/))
      .toEqual([]);
  });

  test.each([
    ['is retried', () => Promise.reject(new Error('Again.'))],
    [
      'meets a rate limit',
      () => Promise.reject(new RateLimitError('429', { after: 50, scope: 'run' })),
    ],
    ['times out', ({ signal }) => untilAborted(signal)],
  ])('although the first %s', async (_, misbehave) => {
    const { producer, work } = setUp();
    const { job, log } = ordered((_n, ctx) => (log.length === 1 ? misbehave(ctx) : undefined), {
      timeout: 500,
    });
    await work([job]);
    await runAll(producer, runsOf(job, 3));
    expect(log).toEqual([1, 1, 2, 3]);
  });

  test('although a stopping worker puts the first back', async () => {
    const { producer, work } = setUp();
    const { job, log } = ordered((_, { signal }) => (log.length === 1 ? untilAborted(signal) : 0));
    const first = await work([job]);
    const runs = await producer.enqueueMany(runsOf(job, 3));
    await expect.poll(() => log).toEqual([1]);
    await work([job]);
    await first.stop({ timeout: 0 });
    await runs[2].result();
    expect(log).toEqual([1, 1, 2, 3]);
  });

  test('across the jobs that share the limit', async () => {
    const { producer, work } = setUp();
    const log = [];
    const limits = { ...ORDERED, name: 'account' };
    const jobs = ['deposit', 'withdraw'].map((name, priority) =>
      defineJob({ name, priority, limits, run: (n) => void log.push(n) }),
    );
    await Promise.all([work(jobs), work(jobs)]);
    await runAll(
      producer,
      times(40).map(({ input }) => ({ job: jobs[input % 2], input })),
    );
    expect(log).toEqual([...Array(40).keys()]);
  });

  test('on a worker that runs once, behind more runs than one fetch can suspend', async () => {
    const { producer, work } = setUp();
    const { job, log } = ordered();
    await producer.enqueueMany([...runsOf(job, 600), { job, input: ['other', 0] }]);
    await (await work([job], { once: true })).stopped;
    expect(log.filter((number) => number > 0)).toEqual(times(600).map(({ input }) => input + 1));
    expect(log.indexOf(0)).toBeLessThan(600);
    expect(log).toHaveLength(601);
  });
});

test('a run that waits for its turn says so, counts as waiting, and holds up no other key', async () => {
  const { producer, work } = setUp();
  const { opened } = latch();
  const { job } = ordered((number) => (number === 1 ? opened : undefined));
  await work([job], { concurrency: 2 });
  const runs = await producer.enqueueMany(runsOf(job, 20));
  await (await producer.enqueue(job, ['other', 0])).result();
  expect(await runs[19].get()).toMatchObject({ status: 'waiting', reason: WAITS, attempts: 0 });
  const { counts } = (await producer.queues.list()).items[0];
  expect(counts).toMatchObject({ waiting: 19, delayed: 0, running: 1 });
});

describe('the next run goes when the earlier one', () => {
  test.each([
    ['is cancelled', ({ run }) => run.cancel()],
    ['is removed in Bull Board', async ({ run, bullJob }) => (await bullJob(run.id)).remove()],
  ])('%s while it waits for a retry', async (_, end) => {
    const { producer, work, bullJob } = setUp();
    const fail = (number) => number === 1 && Promise.reject(new Error('Later.'));
    const { job, log } = ordered(fail, { retry: { delay: '1h' } });
    await work([job]);
    const [run, second, third] = await producer.enqueueMany(runsOf(job, 3));
    await expect.poll(async () => (await run.get()).status).toBe('retrying');
    await second.cancel();
    await expect.poll(() => reasonOf(third)).toBe(WAITS);
    await end({ run, bullJob });
    await third.result();
    expect(log).toEqual([1, 3]);
  });

  test('fails for good, is missed or has an invalid key, and a manual retry goes last', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const { job, log } = ordered((number, { attempt }) => {
      if (number === 1 && attempt === 1) throw new PermanentError('No.');
      return number === 3 ? opened : undefined;
    });
    const runs = await producer.enqueueMany([
      { job, input: ['k', 1] },
      { job, input: ['k', 2], startWithin: 1 },
      { job, input: [null, 0] },
      { job, input: ['k', 3] },
      { job, input: ['k', 4] },
    ]);
    await work([job]);
    await expect.poll(() => log).toEqual([1, 3]);
    await expect(runs[2].result()).rejects.toThrow('limits.key of job "sync" must return');
    await producer.runs.retry(runs[0].id);
    await expect.poll(() => reasonOf(runs[0])).toBe(WAITS);
    open();
    await runs[0].result();
    expect(log).toEqual([1, 3, 4, 1]);
  });

  test('is withdrawn by its schedule', async () => {
    const { producer, work } = setUp();
    const { job, log } = ordered();
    await producer.tenants.pause('stuck');
    await work([job]);
    await producer.schedules.set({
      id: 's',
      job,
      input: ['k', 1],
      tenant: 'stuck',
      when: '@yearly',
    });
    const first = await producer.schedules.runNow('s');
    await expect.poll(() => reasonOf(first)).toContain('paused');
    const second = await producer.enqueue(job, ['k', 2]);
    await expect.poll(() => reasonOf(second)).toBe(WAITS);
    await producer.schedules.remove('s');
    await second.result();
    expect(log).toEqual([2]);
  });
});

test('a delayed or rescheduled run takes its place in the order when it comes due', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const { job, log } = ordered(() => opened);
  await work([job]);
  const delayed = await producer.enqueue(job, ['k', 0], { delay: '1h' });
  const runs = await producer.enqueueMany(runsOf(job, 3));
  await expect.poll(() => reasonOf(runs[2])).toBe(WAITS);
  for (const run of [runs[1], delayed]) {
    await producer.runs.reschedule(run.id, { delay: 0 });
    await expect.poll(() => reasonOf(run)).toBe(WAITS);
  }
  open();
  await delayed.result();
  expect(log).toEqual([1, 3, 2, 0]);
});

test('the next run does not overlap a handler that ignores its timeout', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const { job, log } = ordered(() => opened, { timeout: 20, retry: { attempts: 1 } });
  await work([job]);
  const [first, second] = await producer.enqueueMany(runsOf(job, 2));
  await first.wait();
  await expect.poll(() => reasonOf(second)).toContain('The limit of 1 at once');
  expect(log).toEqual([1]);
  open();
  await second.wait();
});

test('a paused queue keeps the order', async () => {
  const { producer, work } = setUp();
  const { job, log } = ordered((number) => number === 2 && producer.queues.pause('default'));
  await work([job]);
  const runs = await producer.enqueueMany(runsOf(job, 4));
  await runs[1].wait();
  runs.push(await producer.enqueue(job, ['k', 5]));
  expect(log).toEqual([1, 2]);
  await producer.queues.resume('default');
  await runs[4].result();
  expect(log).toEqual([1, 2, 3, 4, 5]);
});

test('runs go on after a deploy has dropped the limit', async () => {
  const { producer, work, redis, prefix } = setUp();
  const before = ordered((_, { signal }) => untilAborted(signal));
  const old = await work([before.job]);
  const runs = await producer.enqueueMany(runsOf('sync', 3));
  await expect.poll(() => reasonOf(runs[2])).toBe(WAITS);
  await old.stop({ timeout: 0 });
  const later = await producer.enqueueMany(runsOf('sync', 300));
  await work([ordered(undefined, { limits: [] }).job]);
  await Promise.all([...runs, ...later].map((run) => run.result()));
  await expect.poll(() => keysMatching({ redis, prefix }, /duly-(order|unkeyed)/)).toEqual([]);
});

describe('limits with the same name', () => {
  test('are shared between jobs in any queue, in whatever order the jobs list them', async () => {
    const { producer, work } = setUp();
    const { run, peak } = trackConcurrency();
    const [api, db] = [
      { name: 'api', concurrency: 2 },
      { name: 'db', concurrency: 2 },
    ];
    const a = defineJob({ name: 'a', queue: 'a', limits: [api, db], run });
    const b = defineJob({ name: 'b', queue: 'b', limits: [db, api], run });
    await Promise.all([work([a]), work([b])]);
    await runAll(producer, [...times(15, { job: a }), ...times(15, { job: b })]);
    expect(peak()).toBe(2);
  });

  test('apply a raised rate to the runs that are waiting', async () => {
    const { producer, work } = setUp();
    const jobWith = (max, per) =>
      defineJob({ name: 'a', limits: { name: 'api', rate: { max, per } }, run() {} });
    const old = await work([jobWith(1, '1h')]);
    const runs = await producer.enqueueMany(times(4, { job: 'a' }));
    await expect
      .poll(() => reasonOf(runs[3]))
      .toBe('The limit of 1 in 1h for the name "api" was reached.');
    await old.stop();
    await work([jobWith(50, '1s')]);
    await Promise.all(runs.map((run) => run.result()));
  });

  test.each([
    [{ limits: { name: 'x', concurrency: 2 } }, 'give it different settings'],
    [{ queue: 'other' }, 'are in different queues'],
  ])('are refused if the jobs disagree: %j', async (change, message) => {
    const a = defineJob({ name: 'a', limits: { name: 'x', ...ORDERED }, run() {} });
    await expect(setUp().work([a, { ...a, name: 'b', ...change }])).rejects.toThrow(message);
  });
});

test.each([
  [{ ordered: true, concurrency: 2 }, 'needs concurrency: 1'],
  [{ ordered: true, rate: { max: 1, per: '1s' } }, 'needs concurrency: 1'],
  [{ ...ORDERED, whenFull: 'skip' }, "Drop whenFull: 'skip'"],
  [[ORDERED, ORDERED], 'two ordered limits'],
  [
    [
      { name: 'x', concurrency: 1 },
      { name: 'x', concurrency: 2 },
    ],
    'the name "x" twice',
  ],
])('the limits %j are refused', (limits, message) => {
  expect(() => defineJob({ name: 'job', limits, run() {} })).toThrow(message);
});
