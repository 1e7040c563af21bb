import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { runAll, times, trackConcurrency } from './support/concurrency.ts';

describe('a concurrency limit holds across all workers', () => {
  test('for a job, whose runs keep their order', async () => {
    const { producer, work } = setUp();
    const { run, peak, starts } = trackConcurrency();
    const { open, opened } = latch();
    const job = defineJob({
      name: 'job',
      limits: { concurrency: 1 },
      run: (input, ctx) => run(input, ctx, opened),
    });
    const workers = [await work([job], { concurrency: 1 }), await work([job], { concurrency: 1 })];
    let held = 0;
    for (const worker of workers) worker.on('held', () => held++);
    const at = Date.now() - 1000;
    const runs = await producer.enqueueMany(
      times(12, { job }).map((entry) => ({ ...entry, at: new Date(at + entry.input) })),
    );
    // Only runs in the limiter's wait queue are ordered. Before that, workers can overtake.
    await expect.poll(() => held).toBe(11);
    await expect
      .poll(async () => (await producer.queues.list()).items[0].counts)
      .toMatchObject({ running: 1, waiting: 11, delayed: 0 });
    open();
    await Promise.all(runs.map((one) => one.wait()));
    expect(peak()).toBe(1);
    // Two workers take the first two runs at the same moment.
    expect(starts.slice(2).map(({ input }) => input)).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
    expect(held).toBeLessThanOrEqual(12);
  });

  test('for each key, and a full key does not block other keys', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const job = defineJob({
      name: 'job',
      limits: { concurrency: 2, key: ({ customer }) => customer },
      run: ({ customer }) => (customer === 'big' ? opened : customer),
    });
    await Promise.all([work([job], { concurrency: 3 }), work([job], { concurrency: 3 })]);
    const big = await producer.enqueueMany(times(10, { job, input: { customer: 'big' } }));
    expect(await (await producer.enqueue(job, { customer: 'small' })).result()).toBe('small');
    const standing = async () =>
      (await Promise.all(big.map((run) => run.get()))).map(
        ({ status, reason }) => reason ?? status,
      );
    await expect
      .poll(async () => (await standing()).sort())
      .toEqual([
        ...Array(8).fill('The limit of 2 at once for the job "job" and the key "big" was reached.'),
        'running',
        'running',
      ]);
    open();
    await Promise.all(big.map((run) => run.result()));
  });

  test.each([
    ['a queue', 'a', ({ job }) => job === 'a'],
    ['everything', { all: true }, () => true],
  ])('for %s', async (_, scope, counts) => {
    const { producer, work } = setUp();
    const { run, peak } = trackConcurrency();
    const jobs = ['a', 'b'].map((name) => defineJob({ name, queue: name, run }));
    await producer.queues.setLimits(scope, { concurrency: 2 });
    await Promise.all([work(jobs), work(jobs)]);
    const records = await runAll(
      producer,
      jobs.flatMap((job) => times(10, { job })),
    );
    expect(records.every(({ status }) => status === 'succeeded')).toBe(true);
    expect(peak(counts)).toBeLessThanOrEqual(2);
    expect(await producer.queues.getLimits(scope)).toEqual({ concurrency: 2, whenFull: 'wait' });
  });

  test('and counts a handler that ignores its signal until it ends', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const job = defineJob({
      name: 'job',
      limits: { concurrency: 1 },
      timeout: 10,
      retry: { attempts: 1 },
      run: (wait) => wait && opened,
    });
    await work([job]);
    expect((await (await producer.enqueue(job, true)).wait()).status).toBe('failed');
    const next = await producer.enqueue(job, false);
    await expect.poll(async () => (await next.get()).reason).toMatch(/limit of 1 at once/);
    open();
    expect(await next.result()).toBe(false);
  });
});

test('raising a limit lets waiting runs start', async () => {
  const { producer, work } = setUp();
  const { opened } = latch();
  await producer.queues.setLimits({ all: true }, { concurrency: 1 });
  let held = 0;
  (await work([defineJob({ name: 'job', run: () => opened })])).on('held', () => held++);
  await producer.enqueueMany(times(3, { job: 'job' }));
  await expect.poll(() => held).toBe(2);
  const counts = async () => (await producer.queues.list()).items[0].counts;
  await expect.poll(counts).toMatchObject({ running: 1, waiting: 2, delayed: 0 });
  await producer.queues.setLimits({ all: true }, {});
  await expect.poll(counts).toMatchObject({ running: 3, waiting: 0, delayed: 0 });
});

test.each([
  ['a job', undefined, 'the job "job"'],
  ['a queue', 'default', 'the queue "default"'],
  ['everything', { all: true }, 'all queues'],
])(
  'a full limit for %s with whenFull skip records the run or slot as skipped',
  async (_, scope, words) => {
    const { producer, work, history } = setUp();
    const [started, { opened }] = [latch(), latch()];
    const limits = { concurrency: 1, whenFull: 'skip' };
    const job = defineJob({
      name: 'job',
      limits: scope ? [] : limits,
      run: () => Promise.all([started.open(), opened]),
    });
    if (scope) await producer.queues.setLimits(scope, limits);
    const skipped = [];
    (await work([job])).on('skipped', (event) => skipped.push(event));
    await producer.enqueue(job);
    await started.opened;
    const record = {
      status: 'skipped',
      reason: `The limit of 1 at once for ${words} was reached.`,
    };
    const run = await producer.enqueue(job);
    expect(await run.wait()).toMatchObject(record);
    await expect.poll(() => skipped).toMatchObject([{ runId: run.id, reason: record.reason }]);
    await producer.schedules.set({ id: 's', job, when: 'every 100ms' });
    await expect.poll(() => history('s')).toContainEqual(expect.objectContaining(record));
  },
);

test("a job's rate limit holds in every time window", async () => {
  const { producer, work } = setUp();
  const { run, starts } = trackConcurrency();
  const job = defineJob({ name: 'job', limits: { rate: { max: 2, per: 200 } }, run });
  await Promise.all([work([job]), work([job])]);
  const from = Date.now();
  await runAll(producer, times(7, { job }));
  for (const [index, { at }] of starts.entries()) {
    expect(at - from).toBeGreaterThanOrEqual(Math.floor(index / 2) * 200);
  }
  expect(starts).toHaveLength(7);
});

test("a queue's rate limit spaces out its runs", async () => {
  const { producer, work } = setUp();
  const { run, starts } = trackConcurrency();
  await producer.queues.setLimits('default', { rate: { max: 2, per: 200 } });
  await work([defineJob({ name: 'job', run })]);
  const from = Date.now();
  await runAll(producer, times(5, { job: 'job' }));
  expect(starts[4].at - from).toBeGreaterThanOrEqual(400);
});

test('a run that waits for a limit is missed once its startWithin has passed, or can be cancelled', async () => {
  const { producer, work } = setUp();
  const [started, finish] = [latch(), latch()];
  const job = defineJob({
    name: 'job',
    limits: { concurrency: 1 },
    run: () => Promise.all([started.open(), finish.opened]).then(() => 1),
  });
  await work([job]);
  await producer.enqueue(job);
  await started.opened;
  const [late, unwanted, last] = await producer.enqueueMany([
    { job, startWithin: 100 },
    { job },
    { job },
  ]);
  expect((await late.wait()).status).toBe('missed');
  await unwanted.cancel();
  finish.open();
  expect([await last.result(), (await unwanted.wait()).status]).toEqual([1, 'cancelled']);
});

test("a schedule's run that waits for an earlier one does not count against a rate limit until it starts", async () => {
  const { producer, work, bull } = setUp();
  const { open, opened } = latch();
  const limits = { rate: { max: 2, per: '1h' }, whenFull: 'skip' };
  const job = defineJob({ name: 'job', limits, run: () => opened });
  await work([job], { concurrency: 2, schedules: [{ id: 's', job, when: '@yearly' }] });
  await Promise.all([producer.schedules.runNow('s'), producer.schedules.runNow('s')]);
  await expect.poll(() => bull((queue) => queue.getDelayedCount())).toBe(1);
  open();
  const ended = async () => (await producer.runs.list({ status: 'succeeded' })).items;
  await expect.poll(ended).toHaveLength(2);
  expect((await (await producer.enqueue(job)).wait()).status).toBe('skipped');
});

test('history names the limit for which a slot waits', async () => {
  const { producer, work, history } = setUp();
  const job = defineJob({ name: 'job', limits: { rate: { max: 1, per: '1h' } }, run() {} });
  await work([job]);
  await (await producer.enqueue(job)).wait();
  await producer.schedules.set({ id: 's', job, when: '@yearly' });
  await producer.schedules.reschedule('s', { delay: 0 });
  await expect
    .poll(() => history('s'))
    .toMatchObject([
      { status: 'waiting', reason: 'The limit of 1 in 1h for the job "job" was reached.' },
    ]);
});

test('a critical run that cannot run alone within startWithin is missed, and unblocks the others', async () => {
  const { producer, work } = setUp();
  const [started, { opened }] = [latch(), latch()];
  await work([
    defineJob({ name: 'long', run: () => Promise.all([started.open(), opened]) }),
    defineJob({ name: 'critical', kind: 'critical', run() {} }),
    defineJob({ name: 'short', run: () => 1 }),
  ]);
  await producer.enqueue('long');
  await started.opened;
  const critical = await producer.enqueue('critical', null, { startWithin: 300 });
  expect((await critical.wait()).status).toBe('missed');
  expect(await (await producer.enqueue('short')).result()).toBe(1);
});

test('a limits.key function that fails makes the run fail without a retry', async () => {
  const { producer, work } = setUp();
  await work([
    defineJob({ name: 'job', limits: { concurrency: 1, key: (input) => input.id }, run() {} }),
  ]);
  const records = await runAll(producer, [{ job: 'job' }, { job: 'job', input: {} }]);
  expect(records.map(({ attempts, error }) => [attempts, error.message])).toEqual([
    [1, expect.stringContaining('limits.key of job "job" threw')],
    [1, expect.stringContaining('but returned undefined')],
  ]);
});

describe('among the kinds of job,', () => {
  test('serial runs execute one at a time, alongside parallel ones', async () => {
    const { producer, work } = setUp();
    const { run, peak } = trackConcurrency();
    const { opened } = latch();
    const jobs = ['a', 'b'].map((name) => defineJob({ name, kind: 'serial', run }));
    const all = [...jobs, defineJob({ name: 'parallel', run: () => opened })];
    await Promise.all([work(all), work(all)]);
    const parallel = await producer.enqueue('parallel');
    await runAll(
      producer,
      jobs.flatMap((job) => times(4, { job })),
    );
    expect([peak(), (await parallel.get()).status]).toEqual([1, 'running']);
  });

  test('a critical run executes alone, and a stream of others does not starve it', async () => {
    const { producer, work } = setUp();
    const { run, starts } = trackConcurrency();
    let streaming = true;
    const stream = defineJob({
      name: 'stream',
      queue: 'other',
      async run(input, ctx) {
        await run(input, ctx);
        if (streaming) await ctx.enqueue('stream');
      },
    });
    const critical = defineJob({ name: 'critical', kind: 'critical', run });
    await Promise.all([work([stream]), work([stream, critical]), work([stream, critical])]);
    await producer.enqueueMany(times(6, { job: stream }));
    await expect.poll(() => starts.length).toBeGreaterThan(6);
    const records = await runAll(producer, times(3, { job: critical }));
    const after = starts.length;
    await expect.poll(() => starts.length).toBeGreaterThan(after + 6);
    streaming = false;
    expect(records.map(({ status }) => status)).toEqual(Array(3).fill('succeeded'));
    const isCritical = ({ job }) => job === 'critical';
    expect(starts.filter(isCritical).map(({ alongside }) => alongside)).toEqual([[], [], []]);
    expect(starts.filter(({ alongside }) => alongside.some(isCritical))).toEqual([]);
  });
});
