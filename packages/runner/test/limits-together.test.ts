import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { limiterKeys } from '../../../test/support/keys.ts';
import { runAll, times, trackConcurrency } from './support/concurrency.ts';

const HOURLY = { rate: { max: 2, per: '1h' } };

const countsOf = async (producer, queue = 'default') =>
  (await producer.queues.list()).items.find(({ name }) => name === queue).counts;

/** Returns a function that gives the number of runs that have had to wait on this worker. */
function countHeld(worker) {
  const ids = new Set();
  worker.on('held', ({ runId }) => ids.add(runId));
  return () => ids.size;
}

describe('runs that nobody can start do not keep their permits', () => {
  test.each([
    ['a paused queue', ({ producer }) => producer.queues.pause('a')],
    ['a queue whose worker has stopped', ({ worker }) => void worker.stop()],
  ])('in %s', async (_, strand) => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const a = defineJob({ name: 'a', queue: 'a', run: () => opened });
    const b = defineJob({ name: 'b', queue: 'b', run() {} });
    await producer.queues.setLimits({ all: true }, { concurrency: 2 });
    const [worker] = await Promise.all([work([a]), work([b])]);
    const held = countHeld(worker);
    const stranded = await producer.enqueueMany(times(30, { job: a }));
    await expect.poll(held).toBe(28);
    await strand({ producer, worker });
    open();

    const records = await runAll(producer, times(10, { job: b }));
    expect(records.map(({ status }) => status)).toEqual(Array(10).fill('succeeded'));
    expect(await countsOf(producer, 'a')).toMatchObject({ waiting: 28, completed: 2 });
    await producer.queues.resume('a');
    await work([a]);
    await Promise.all(stranded.map((run) => run.result()));
  });
});

describe('a run obeys the limits that are in force when it starts', () => {
  test('after its group was on hold', async () => {
    const { producer, work } = setUp();
    const { run, peak } = trackConcurrency();
    const job = defineJob({ name: 'job', run });
    const held = countHeld(await work([job]));
    const group = await producer.group({ hold: true });
    const runs = await Promise.all(times(10).map(() => group.add(job)));
    await expect.poll(held).toBe(10);
    await producer.queues.setLimits({ all: true }, { concurrency: 1 });
    await group.release();
    await Promise.all(runs.map((one) => one.result()));
    expect(peak()).toBe(1);
  });

  test('after a limit was lowered while it waited', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const { run, starts } = trackConcurrency();
    const job = defineJob({ name: 'job', run: (input, ctx) => run(input, ctx, opened) });
    await producer.queues.setLimits({ all: true }, { concurrency: 4 });
    const held = countHeld(await work([job]));
    const running = runAll(producer, times(12, { job }));
    await expect.poll(held).toBe(8);
    await producer.queues.setLimits({ all: true }, { concurrency: 1 });
    open();
    await running;
    expect(starts.slice(4).flatMap(({ alongside }) => alongside)).toEqual([]);
  });

  test.each([
    ['all queues', { all: true }],
    ['its queue', 'default'],
  ])('after the rate of %s was raised', async (_, scope) => {
    const { producer, work } = setUp();
    const { run, starts } = trackConcurrency();
    const job = defineJob({ name: 'job', run });
    await producer.queues.setLimits(scope, HOURLY);
    await work([job]);
    const running = runAll(producer, times(30, { job }));
    await expect.poll(() => countsOf(producer)).toMatchObject({ completed: 2, waiting: 28 });
    const raisedAt = Date.now();
    await producer.queues.setLimits(scope, { rate: { max: 5, per: 200 } });
    await running;
    // The 28 runs need six periods.
    expect(starts.at(-1).at - raisedAt).toBeGreaterThanOrEqual(5 * 200);
  });

  test.each([
    ['raised', { rate: { max: 100, per: '1s' } }],
    ['removed', undefined],
  ])("after a deploy has %s its job's rate", async (_, limits) => {
    const { producer, work } = setUp();
    const worker = await work([defineJob({ name: 'job', limits: HOURLY, run() {} })]);
    const held = countHeld(worker);
    const running = runAll(producer, times(10, { job: 'job' }));
    await expect.poll(held).toBe(8);
    await worker.stop();
    await work([defineJob({ name: 'job', limits, run() {} })]);
    expect((await running).map(({ status }) => status)).toEqual(Array(10).fill('succeeded'));
  });
});

describe("a queue's rate is not used up by", () => {
  test('cancelled runs', async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'job', run: () => 'done' });
    await producer.queues.setLimits('default', HOURLY);
    await work([job]);
    const tomorrow = await producer.enqueueMany(times(20, { job, delay: '1d' }));
    await Promise.all(tomorrow.map((run) => run.cancel()));
    expect(await runAll(producer, times(2, { job }))).toMatchObject(
      Array(2).fill({ result: 'done' }),
    );
  });

  test('runs that are missed', async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'job', run: () => 'done' });
    await producer.queues.setLimits('default', HOURLY);
    const late = await producer.enqueueMany(times(20, { job, startWithin: 1 }));
    const enqueuedAt = Date.now();
    await expect.poll(Date.now).toBeGreaterThan(enqueuedAt + 5);
    await work([job]);
    expect(await runAll(producer, times(2, { job }))).toMatchObject(
      Array(2).fill({ result: 'done' }),
    );
    expect(await late[19].get()).toMatchObject({ status: 'missed' });
  });
});

test('a rate limit that is removed leaves no permits behind', async () => {
  const { producer, work, redis, prefix } = setUp();
  const job = defineJob({ name: 'job', run() {} });
  await producer.queues.setLimits('default', HOURLY);
  await work([job]);
  await runAll(producer, times(2, { job }));
  await producer.queues.setLimits('default', {});
  await expect.poll(() => limiterKeys({ redis, prefix })).toEqual([]);
});

test('a run that has waited for a limit keeps its place in the queue', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const starts = [];
  const single = defineJob({
    name: 'single',
    limits: { concurrency: 1 },
    run: () => starts.push('single') && opened,
  });
  // Each of these holds up the worker until the test has seen it, so no timing is involved.
  const other = defineJob({
    name: 'other',
    async run() {
      starts.push('other');
      open();
      await expect.poll(() => starts.filter((name) => name === 'single').length).toBe(4);
    },
  });
  const runs = await producer.enqueueMany([
    ...times(4, { job: single }),
    ...times(300, { job: other }),
  ]);
  await work([single, other], { concurrency: 10 });
  await runs.at(-1).result();
  expect(starts.lastIndexOf('single')).toBeLessThan(20);
});

test('runs that wait for a limit count as waiting, and a worker holds none of them', async () => {
  const { producer, work } = setUp();
  const { opened } = latch();
  const job = defineJob({ name: 'job', limits: { concurrency: 1 }, run: () => opened });
  const held = countHeld(await work([job]));
  await producer.enqueueMany([...times(101, { job }), { job, delay: '1h' }]);
  await expect.poll(held).toBe(100);
  await expect
    .poll(() => countsOf(producer))
    .toMatchObject({ running: 1, waiting: 100, delayed: 1 });
  const listed = async (status) => (await producer.runs.list({ status, limit: 200 })).items;
  expect(await listed('waiting')).toHaveLength(100);
  expect(await listed('delayed')).toHaveLength(1);
});

const waitingRunOf = async (schedules, id) =>
  (await schedules.history(id, { status: 'waiting' })).items[0].runId;

test.each([
  ['its schedule is removed', (schedules, id) => schedules.remove(id)],
  ['its schedule is paused', (schedules, id) => schedules.pause(id)],
  [
    'its slot is cancelled',
    async (schedules, id, runs) => runs.cancel(await waitingRunOf(schedules, id)),
  ],
])('a waiting run leaves nothing in the limiter when %s', async (_, withdraw) => {
  const harness = setUp();
  const { producer, work } = harness;
  const { open, opened } = latch();
  const job = defineJob({ name: 'job', limits: { concurrency: 1 }, run: () => opened });
  const held = countHeld(await work([job]));
  const first = await producer.enqueue(job);
  await expect.poll(() => first.get()).toMatchObject({ status: 'running' });
  const whileRunning = await limiterKeys(harness);
  const ids = ['a', 'b', 'c'];
  const slots = { when: 'every 1h', startAt: new Date(Date.now() + 200) };
  await producer.schedules.setMany(ids.map((id) => ({ id, job, ...slots })));
  await expect.poll(held).toBe(3);

  await Promise.all(ids.map((id) => withdraw(producer.schedules, id, producer.runs)));
  await expect.poll(() => limiterKeys(harness)).toEqual(whileRunning);
  open();
  await expect.poll(() => limiterKeys(harness)).toEqual([]);
});

test('a critical run waits for a hung handler and says so, while other work goes on', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const hangs = defineJob({
    name: 'hangs',
    timeout: 20,
    retry: { attempts: 1 },
    run: () => opened,
  });
  const migrate = defineJob({ name: 'migrate', kind: 'critical', run: () => 'migrated' });
  const mail = defineJob({ name: 'mail', run: () => 'sent' });
  await Promise.all([work([hangs, migrate, mail]), work([migrate, mail])]);
  const hung = await producer.enqueue(hangs);
  await hung.wait();

  const critical = await producer.enqueue(migrate);
  const reason = `It must run alone, but the handler of run "${hung.id}" of the job "hangs" ignores its signal and has not ended.`;
  await expect.poll(() => critical.get()).toMatchObject({ status: 'waiting', reason });
  expect(await runAll(producer, times(20, { job: mail }))).toMatchObject(
    Array(20).fill({ result: 'sent' }),
  );
  expect((await critical.get()).finishedAt).toBeUndefined();
  open();
  expect(await critical.result()).toBe('migrated');
});
