import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp, untilAborted } from '../../../test/support/duly.ts';

const statusOf = (run) => async () => (await run.get()).status;

test('a timeout aborts the signal and fails the attempt', async () => {
  const { producer, work } = setUp();
  const reasons = [];
  const job = defineJob({
    name: 'slow',
    timeout: 20,
    retry: { attempts: 2, delay: 1 },
    run: (_, { signal }) => untilAborted(signal).catch(({ code }) => reasons.push(code)),
  });
  await work([job]);
  expect(await (await producer.enqueue(job)).wait()).toMatchObject({
    status: 'failed',
    attempts: 2,
    error: { code: 'RUN_TIMED_OUT', message: 'The attempt passed its timeout of 20ms.' },
  });
  expect(reasons).toEqual(['RUN_TIMED_OUT', 'RUN_TIMED_OUT']);
});

describe('cancelling from another process', () => {
  test('keeps a delayed or a waiting run from starting', async () => {
    const { producer, another, work } = setUp();
    const started = [];
    const job = defineJob({ name: 'job', run: (input) => void started.push(input) });
    const runs = await producer.enqueueMany([
      { job, input: 1, delay: '1h' },
      { job, input: 2 },
      { job, input: 3 },
    ]);
    for (const { id } of runs.slice(0, 2)) {
      expect(await another().runs.cancel(id, { reason: 'No need' })).toMatchObject({
        status: 'cancelled',
        reason: 'No need',
      });
    }
    await (await work([job], { once: true })).stopped;
    expect(started).toEqual([3]);
    await expect(runs[0].result()).rejects.toMatchObject({ code: 'RUN_CANCELLED' });
    expect((await producer.queues.list()).items[0].counts).toMatchObject({
      completed: 3,
      delayed: 0,
    });
    expect((await runs[2].cancel()).status).toBe('succeeded');
    await expect(producer.runs.cancel('nothing')).rejects.toMatchObject({ code: 'RUN_NOT_FOUND' });
  });

  test('never shows a delayed run as running while a worker acknowledges it', async () => {
    const { producer, work } = setUp();
    await work([defineJob({ name: 'job', run() {} })]);
    const runs = await producer.enqueueMany(Array(30).fill({ job: 'job', delay: '1h' }));
    for (const run of runs) {
      expect(await run.cancel()).toMatchObject({ status: 'cancelled', attempts: 0 });
    }
  });

  test('aborts a running one, which is not retried', async () => {
    const { producer, another, work } = setUp();
    const { open, opened } = latch();
    await work([
      defineJob({
        name: 'job',
        run: (_, { signal }) => Promise.all([open(), untilAborted(signal)]),
      }),
    ]);
    const run = await producer.enqueue('job');
    await opened;
    await another().runs.cancel(run.id, { reason: 'Enough' });
    expect(await run.wait()).toMatchObject({ status: 'cancelled', reason: 'Enough', attempts: 1 });
  });
});

describe('stopping a worker', () => {
  test('lets active runs end, starts no other, and is safe to repeat', async () => {
    const { producer, work } = setUp();
    const [started, finish] = [latch(), latch()];
    const job = defineJob({
      name: 'job',
      run: () => Promise.all([started.open(), finish.opened]).then(() => 1),
    });
    const worker = await work([job], { concurrency: 1 });
    const [first, second] = await producer.enqueueMany([{ job }, { job }]);
    await started.opened;
    const stops = [worker.stop(), worker.stop()];
    await expect
      .poll(async () => (await producer.workers.list()).items)
      .toMatchObject([{ state: 'stopping', running: 1 }]);
    finish.open();
    await Promise.all([...stops, worker.stopped]);
    await worker.stop();
    expect([await statusOf(first)(), await statusOf(second)()]).toEqual(['succeeded', 'waiting']);
    expect([worker.state, (await producer.workers.list()).items]).toEqual(['stopped', []]);
  });

  test.each([
    ['heeds', (signal) => untilAborted(signal)],
    ['ignores', () => new Promise(() => {})],
  ])(
    'past its deadline requeues a run that %s its signal, with no attempt used',
    async (_, wait) => {
      const { producer, work, history } = setUp();
      const signals = [];
      const job = defineJob({
        name: 'job',
        retry: { attempts: 1 },
        run: (_, { signal, attempt }) => (signals.push(signal) <= 2 ? wait(signal) : attempt),
      });
      const worker = await work([job]);
      await producer.schedules.set({ id: 's', job, when: '@yearly' });
      const runs = [
        await producer.enqueue(job, null, { startWithin: '1m' }),
        await producer.schedules.runNow('s'),
      ];
      await expect.poll(() => signals).toHaveLength(2);
      await worker.stop({ timeout: 20 });
      expect(signals.map(({ reason }) => reason.code)).toEqual([
        'RUN_INTERRUPTED',
        'RUN_INTERRUPTED',
      ]);
      await work([job]);
      expect(await Promise.all(runs.map((run) => run.result()))).toEqual([1, 1]);
      expect(await history('s')).toMatchObject([{ status: 'succeeded', attempts: 1 }]);
    },
  );

  test('fails a run with atMostOnce that it interrupts', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const run = (_, { signal }) => Promise.all([open(), untilAborted(signal)]);
    const worker = await work([defineJob({ name: 'pay', atMostOnce: true, run })]);
    const payment = await producer.enqueue('pay');
    await opened;
    await worker.stop({ timeout: 0 });
    expect(await payment.get()).toMatchObject({
      status: 'failed',
      error: { code: 'RUN_INTERRUPTED' },
    });
  });
});
