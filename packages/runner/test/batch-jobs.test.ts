import { defineBatchJob, defineJob, PermanentError, RateLimitError } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { latch, setUp, untilAborted } from '../../../test/support/duly.ts';
import { runAll, times } from './support/concurrency.ts';

/** `calls` has the inputs of each call. The window never passes, unless `batch` sets one. */
function batchJob(batch, run = (_inputs, _ctx) => {}, options = {}) {
  const calls = [];
  const job = defineBatchJob({
    name: 'insert',
    batch: { window: '1h', ...batch },
    retry: { delay: 1 },
    run(inputs, ctx) {
      calls.push(inputs);
      return run(inputs, ctx);
    },
    ...options,
  });
  return { job, calls };
}

const running = (producer) => async () => (await producer.queues.list()).items[0].counts.running;
const statusesOf = (records) => records.map(({ status }) => status);

describe('a batch handler is called', () => {
  test('as soon as it has `size` runs, each of which gets its own result', async () => {
    const { producer, work } = setUp();
    const { job, calls } = batchJob({ size: 100 }, (inputs, { runs }) =>
      inputs.map((input, index) => [2 * input, runs[index].runId]),
    );
    await work([job], { concurrency: 1 });
    const records = await runAll(producer, times(600, { job }));
    expect(calls.map(({ length }) => length)).toEqual(Array(6).fill(100));
    expect(calls.flat()).toEqual([...Array(600).keys()]);
    for (const { input, runId, result, attempts } of records)
      expect({ result, attempts }).toEqual({ result: [2 * input, runId], attempts: 1 });
  });

  test('with fewer once the window has passed', async () => {
    const { producer, work } = setUp();
    const { job, calls } = batchJob({ size: 100, window: 300 });
    const runs = await producer.enqueueMany(times(3, { job }));
    await work([job]);
    const { startedAt, finishedAt } = await runs[0].wait();
    expect(calls).toEqual([[0, 1, 2]]);
    expect(finishedAt - startedAt).toBeGreaterThanOrEqual(290);
  });

  test('only with runs that have the same key', async () => {
    const { producer, work } = setUp();
    const { job, calls } = batchJob({ size: 3, key: (n) => n % 2 });
    await work([job]);
    await runAll(producer, times(6, { job }));
    expect(calls).toEqual([
      [0, 2, 4],
      [1, 3, 5],
    ]);
  });

  test('early, rather than collect more runs than the worker could start', async () => {
    const { producer, work } = setUp();
    const { opened } = latch();
    const { job, calls } = batchJob({ size: 5, key: (n) => n }, () => opened);
    await producer.enqueueMany(times(200, { job }));
    await work([job], { concurrency: 2 });
    await expect.poll(() => calls).toEqual([[0], [1]]);
    expect(await running(producer)()).toBeLessThanOrEqual(25);
  });
});

test('a call takes one place, and a batch that is collecting takes none', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const { job, calls } = batchJob({ size: 10 }, () => opened);
  const plain = defineJob({ name: 'plain', run() {} });
  await work([job, plain], { concurrency: 2 });
  const runs = await producer.enqueueMany(times(15, { job }));
  await expect.poll(running(producer)).toBe(15);
  await runAll(producer, times(3, { job: plain }));
  runs.push(...(await producer.enqueueMany(times(45, { job }))));
  await expect.poll(() => calls.length).toBe(2);
  expect(await running(producer)()).toBeLessThan(30);
  open();
  await Promise.all(runs.map((run) => run.result()));
  expect(calls).toHaveLength(6);
});

test('a worker with no place for a ready batch gives its runs to another', async () => {
  const { producer, work } = setUp();
  const { opened } = latch();
  const { job, calls } = batchJob({ size: 10, window: '1s' });
  const hog = defineJob({ name: 'hog', run: () => opened });
  const runs = await producer.enqueueMany([...times(3, { job }), { job: hog }]);
  await work([job, hog], { concurrency: 1 });
  await expect.poll(running(producer)).toBe(4);
  await work([job]);
  await Promise.all(runs.slice(0, 3).map((run) => run.result()));
  expect(calls.flat().sort()).toEqual([0, 1, 2]);
});

describe('when a batch goes wrong,', () => {
  test('an Error in the list fails that run alone', async () => {
    const { producer, work } = setUp();
    const errors = [
      new Error('Again.'),
      new PermanentError('Never.'),
      new RateLimitError('429', { after: 1 }),
    ];
    const { job, calls } = batchJob({ size: 4, window: 100 }, (inputs) =>
      inputs.map((n) => (calls.length === 1 && errors[n]) || n),
    );
    const runs = await producer.enqueueMany(times(4, { job }));
    await work([job]);
    const records = await Promise.all(runs.map((run) => run.wait()));
    expect(statusesOf(records)).toEqual(['succeeded', 'failed', 'succeeded', 'succeeded']);
    expect(records.map(({ attempts }) => attempts)).toEqual([2, 1, 1, 1]);
    expect(calls.slice(1).flat().sort()).toEqual([0, 2]);
  });

  test('a throw fails an attempt of every run', async () => {
    const { producer, work } = setUp();
    const { job } = batchJob({ size: 3 }, () => Promise.reject(new Error('Down.')));
    await work([job]);
    for (const record of await runAll(producer, times(3, { job })))
      expect(record).toMatchObject({ status: 'failed', attempts: 3, error: { message: 'Down.' } });
  });

  test.each([
    [[1], 'a list of 1'],
    [{ count: 2 }, '{ count: 2 }'],
  ])(
    'returning %j fails every run with a clear error, and is not retried',
    async (returned, text) => {
      const { producer, work } = setUp();
      const { job, calls } = batchJob({ size: 2 }, () => returned);
      await work([job]);
      for (const { error } of await runAll(producer, times(2, { job }))) {
        expect(error.code).toBe('INVALID_RESULT');
        expect(error.message).toContain(`was given a list of 2, but returned ${text}`);
      }
      expect(calls).toHaveLength(1);
    },
  );

  test('an invalid input or key fails only its own run', async () => {
    const { producer, work } = setUp();
    const key = (n) => (n < 0 ? null : 'k');
    const { job, calls } = batchJob({ size: 2, key }, undefined, { input: z.number() });
    await work([job]);
    const records = await runAll(
      producer,
      [1, 'x', -1, 2].map((input) => ({ job: 'insert', input })),
    );
    expect(statusesOf(records)).toEqual(['succeeded', 'failed', 'failed', 'succeeded']);
    expect(records[2].error.message).toContain('batch.key of job "insert" must return');
    expect(calls).toEqual([[1, 2]]);
  });

  test('a timeout aborts the call, and a call that ignores it counts as one handler', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    let signal: AbortSignal;
    const hang = (_, ctx) => {
      ({ signal } = ctx);
      return opened;
    };
    const { job } = batchJob({ size: 5 }, hang, { timeout: 30, retry: { attempts: 1 } });
    await work([job]);
    for (const { error } of await runAll(producer, times(5, { job })))
      expect(error.code).toBe('RUN_TIMED_OUT');
    expect(signal.reason.code).toBe('RUN_TIMED_OUT');
    const abandoned = async () => (await producer.workers.list()).items[0].abandoned;
    await expect.poll(abandoned).toBe(1);
    open();
    await expect.poll(abandoned).toBe(0);
  });
});

test('a cancelled run does not harm its neighbours, before the call or during it', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  let ctx: { signal: AbortSignal; runs: { signal: AbortSignal }[] };
  const { job, calls } = batchJob({ size: 3 }, async (inputs, given) => {
    ctx = given;
    await opened;
    return inputs;
  });
  await work([job]);
  const runs = await producer.enqueueMany(times(2, { job }));
  await expect.poll(running(producer)).toBe(2);
  await runs[0].cancel();
  await runs[0].wait();
  runs.push(...(await producer.enqueueMany([2, 3].map((input) => ({ job, input })))));
  await expect.poll(() => calls).toEqual([[1, 2, 3]]);
  await runs[2].cancel();
  await runs[2].wait();
  expect([ctx, ...ctx.runs].map(({ signal }) => signal.aborted)).toEqual([
    false,
    false,
    true,
    false,
  ]);
  open();
  const records = await Promise.all(runs.map((run) => run.wait()));
  expect(statusesOf(records)).toEqual(['cancelled', 'succeeded', 'cancelled', 'succeeded']);
  expect(records[3].result).toBe(3);
});

test('a stopping worker gives back its collected runs and its call, and no attempt is used', async () => {
  const { producer, work } = setUp();
  const first = batchJob({ size: 3 }, (_, { signal }) => untilAborted(signal));
  const worker = await work([first.job]);
  const runs = await producer.enqueueMany(times(5, { job: first.job }));
  await expect.poll(running(producer)).toBe(5);
  await expect.poll(() => first.calls).toHaveLength(1);
  await worker.stop({ timeout: 50 });
  const second = batchJob({ size: 5 });
  await work([second.job]);
  for (const run of runs)
    expect(await run.wait()).toMatchObject({ status: 'succeeded', attempts: 1 });
  expect(second.calls).toEqual([[0, 1, 2, 3, 4]]);
});

test('limits count runs, and a paused tenant keeps its runs out of batches', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const { job, calls } = batchJob({ size: 4, window: 200 }, () => opened, {
    limits: { concurrency: 8 },
  });
  await producer.tenants.pause('paused');
  await producer.enqueueMany(times(3, { job, tenant: 'paused', input: 'paused' }));
  const runs = await producer.enqueueMany(times(16, { job }));
  await work([job]);
  await expect.poll(async () => (await runs[15].get()).reason).toContain('limit of 8');
  await expect.poll(() => calls.flat()).toHaveLength(8);
  open();
  await Promise.all(runs.map((run) => run.result()));
  expect(calls.flat().sort((a, b) => a - b)).toEqual([...Array(16).keys()]);
});

test('a batch that a limit keeps from filling does not wait for its window', async () => {
  const { producer, work } = setUp();
  const { job, calls } = batchJob({ size: 100 });
  await producer.tenants.setDefaults({ concurrency: 5 });
  await producer.enqueueMany(times(40, { job, tenant: 'a' }));
  await work([job]);
  // The last few runs may leave the limit with room, and then they do wait.
  await expect.poll(() => calls.flat().length).toBeGreaterThan(35);
  expect(Math.max(...calls.map(({ length }) => length))).toBeLessThanOrEqual(5);
});

test('each run passes through the middleware, and has the log of the call', async () => {
  const { producer, work, logs } = setUp();
  const { job, calls } = batchJob({ size: 3 }, (inputs, { log }) => {
    log.info('Inserted.');
    return inputs;
  });
  const middleware = [async (input, _, next) => (input === 1 ? 'cached' : `${await next()}!`)];
  await work([job], { middleware });
  const records = await runAll(producer, times(3, { job }));
  expect(records.map(({ result }) => result)).toEqual(['0!', 'cached', '2!']);
  expect(calls).toEqual([[0, 2]]);
  expect((await producer.runs.logs(records[2].runId)).join()).toContain('Inserted.');
  expect(logs.filter(({ message }) => message === 'Inserted.')).toMatchObject([{ batchSize: 2 }]);
});

test("schedules' runs share a batch, and each gets its record", async () => {
  const { producer, work, statuses } = setUp();
  const { job, calls } = batchJob({ size: 2 });
  await work([job]);
  await producer.schedules.setMany(
    ['a', 'b'].map((id) => ({ id, job, input: id, when: '@yearly', immediately: true })),
  );
  for (const id of ['a', 'b']) await expect.poll(() => statuses(id)).toEqual(['succeeded']);
  expect(calls).toEqual([['a', 'b']]);
});

test.each([
  [{ atMostOnce: true }, 'cannot have atMostOnce'],
  [{ isolate: { file: import.meta.url } }, 'cannot have isolate'],
  [{ kind: 'serial' }, 'cannot have kind "serial"'],
  [{ limits: { concurrency: 1, ordered: true } }, 'cannot have an ordered limit'],
  [{ limits: { concurrency: 9 } }, 'Give at least batch.size, which is 10'],
  [{ batch: undefined }, 'batch must be an object'],
  [{ batch: { size: 0, window: '1s' } }, 'batch.size'],
  [{ batch: { size: 1 } }, 'batch.window'],
])('a batch job with %j is refused', (options, message) => {
  expect(() => batchJob({ size: 10 }, undefined, options)).toThrow(message);
});

test('defineJob refuses batch, and names the function that takes it', () => {
  const job = { name: 'job', batch: { size: 2, window: '1s' }, run() {} };
  expect(() => defineJob(job)).toThrow('defineBatchJob');
});
