import { defineJob, PermanentError, RetryError } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { latch, setUp } from '../../../test/support/duly.ts';

const double = defineJob({
  name: 'double',
  input: z.object({ n: z.number() }),
  run: ({ n }) => n * 2,
});

describe('a one-off run', () => {
  test('returns its result to the caller, and keeps a record', async () => {
    const { producer, work } = setUp();
    await work([double]);
    const run = await producer.enqueue(double, { n: 21 });
    expect(await run.result()).toBe(42);
    expect(await producer.runs.get(run.id)).toMatchObject({
      status: 'succeeded',
      job: 'double',
      queue: 'default',
      input: { n: 21 },
      result: 42,
      attempts: 1,
    });
    expect(await producer.runs.get('nothing')).toBeUndefined();
  });

  test('with a delay or a time never starts early', async () => {
    const { producer, work } = setUp();
    const lateness = defineJob({ name: 'late', run: (_, ctx) => Date.now() - ctx.dueAt.getTime() });
    await work([lateness]);
    const at = new Date(Date.now() + 300);
    const runs = [
      await producer.enqueue(lateness, undefined, { delay: '200ms' }),
      await producer.enqueue(lateness, undefined, { at }),
    ];
    for (const run of runs) expect(await run.result()).toBeGreaterThanOrEqual(0);
    expect((await runs[1].get()).dueAt).toEqual(at);
  });

  test('starts first with a higher priority, and otherwise in order', async () => {
    const { producer, work } = setUp();
    const order = [];
    const note = defineJob({ name: 'note', run: (name) => void order.push(name) });
    const priorities = { low: -5, a: undefined, high: 1_000_000, b: 0, middle: 3 };
    await producer.enqueueMany(
      Object.entries(priorities).map(([input, priority]) => ({ job: note, input, priority })),
    );
    await (await work([note], { concurrency: 1, once: true })).stopped;
    expect(order).toEqual(['high', 'middle', 'a', 'b', 'low']);
  });

  test('with an id is executed once, even after it was trimmed', async () => {
    const { producer, work } = setUp();
    let calls = 0;
    const count = defineJob({ name: 'count', run: () => ++calls });
    await work([count], { keep: { completed: { count: 0 } } });
    const id = 'invoice:2027/01 é 42';
    const runs = await Promise.all([1, 2, 3].map(() => producer.enqueue(count, null, { id })));
    expect(await Promise.all(runs.map((run) => run.result()))).toEqual([1, 1, 1]);
    await expect.poll(async () => (await producer.runs.list()).items).toEqual([]);
    expect(await (await producer.enqueue(count, null, { id })).result()).toBe(1);
    expect(await (await producer.enqueue(count, null, { id: '7' })).result()).toBe(2);
  });

  test("goes to its job's queue even when the job is given by name", async () => {
    const { producer, work } = setUp();
    await work([defineJob({ name: 'mail', queue: 'out:going', run: (_, ctx) => ctx.queue })]);
    expect(await (await producer.enqueue('mail')).result()).toBe('out:going');
    const { items } = await producer.queues.list();
    expect(items).toMatchObject([{ name: 'out:going', workers: 1, counts: { completed: 1 } }]);
  });

  test('keeps its progress and its log, and a child knows its parent', async () => {
    const { producer, work, logs } = setUp();
    const parent = defineJob({
      name: 'parent',
      async run(_, { log, progress, enqueue }) {
        log.info('Half way', { rows: 3 });
        log.warn({ rows: 4 }, 'Nearly');
        await progress(50);
        return (await enqueue(double, { n: 1 })).id;
      },
    });
    await work([parent, double]);
    const run = await producer.enqueue(parent);
    const child = await producer.runs.open(await run.result()).wait();
    expect(child).toMatchObject({ result: 2, parentId: run.id });
    expect((await run.get()).progress).toBe(50);
    expect(await producer.runs.logs(run.id)).toEqual([
      expect.stringMatching(/Z INFO Half way { rows: 3 }$/),
      expect.stringMatching(/Z WARN Nearly { rows: 4 }$/),
    ]);
    expect(logs).toContainEqual(expect.objectContaining({ message: 'Half way', runId: run.id }));
    expect((await producer.runs.list({ parentId: run.id })).items).toHaveLength(1);
  });

  test('keeps the last thousand lines of a long log', async () => {
    const { producer, work } = setUp();
    const chatty = defineJob({
      name: 'chatty',
      run(_, { log }) {
        for (let line = 1; line <= 5000; line++) log.debug(`line ${line}`);
      },
    });
    await work([chatty]);
    const run = await producer.enqueue(chatty);
    await run.result();
    const lines = await producer.runs.logs(run.id);
    expect([lines.length, lines[0], lines[999]]).toEqual([
      1000,
      expect.stringMatching(/line 4001$/),
      expect.stringMatching(/line 5000$/),
    ]);
  });

  test('is missed if it has not started within startWithin, and its onError is called', async () => {
    const { producer, work } = setUp();
    const calls = [];
    const job = defineJob({
      name: 'stale',
      run() {},
      onError: (e, run) => calls.push([e.code, run]),
    });
    const run = await producer.enqueue(job, 'x', { startWithin: '1ms' });
    await work([job]);
    await expect(run.result()).rejects.toMatchObject({ code: 'RUN_MISSED' });
    await expect
      .poll(() => calls)
      .toMatchObject([['RUN_MISSED', { status: 'missed', input: 'x' }]]);
  });

  test('with a time in the past counts startWithin from now', async () => {
    const { producer, work } = setUp();
    await work([double]);
    const options = { at: '2020-01-01T00:00:00Z', startWithin: '1m' };
    expect(await (await producer.enqueue(double, { n: 1 }, options)).result()).toBe(2);
  });
});

describe('retries', () => {
  test('wait twice as long each time, up to the cap, and keep every error', async () => {
    const { producer, work } = setUp();
    const flaky = defineJob({
      name: 'flaky',
      retry: { attempts: 5, delay: 20, maxDelay: 50, jitter: 0 },
      run(_, { attempt }) {
        if (attempt < 5) throw new Error(`no ${attempt}`);
        return attempt;
      },
    });
    const waits = [];
    (await work([flaky])).on('retrying', ({ wait }) => waits.push(wait));
    const record = await (await producer.enqueue('flaky')).wait();
    expect(waits).toEqual([20, 40, 50, 50]);
    expect(record).toMatchObject({ status: 'succeeded', result: 5, attempts: 5 });
    expect(record.errors.map(({ message }) => message)).toEqual(['no 1', 'no 2', 'no 3', 'no 4']);
  });

  test('end in a failed record with the error, its stack and its cause', async () => {
    const { producer, work } = setUp();
    const broken = defineJob({
      name: 'broken',
      retry: { attempts: 2, delay: 1 },
      run() {
        throw Object.assign(new TypeError('bad', { cause: new Error('deep') }), { code: 'E_BAD' });
      },
    });
    await work([broken]);
    const run = await producer.enqueue(broken);
    await expect(run.result()).rejects.toThrow(/failed after 2 attempts: bad/);
    const { error } = await run.get();
    expect(error).toMatchObject({ name: 'TypeError', message: 'bad', code: 'E_BAD' });
    expect(error.stack).toMatch(/runs\.test\.ts[\s\S]*Caused by: Error: deep/);
  });

  test('stop at a PermanentError, and wait as long as a RetryError says', async () => {
    const { producer, work } = setUp();
    const job = defineJob({
      name: 'picky',
      retry: { attempts: 9, delay: '1h' },
      run(_, { attempt }) {
        throw attempt === 1 ? new RetryError('soon', { after: 5 }) : new PermanentError('never');
      },
    });
    await work([job]);
    const record = await (await producer.enqueue(job)).wait();
    expect(record).toMatchObject({ status: 'failed', attempts: 2, error: { message: 'never' } });
  });

  test('that are requested by hand give a failed run another attempt, singly or by filter', async () => {
    const { producer, work } = setUp();
    let mended = false;
    const run = () => (mended ? 'fine' : Promise.reject(new PermanentError('down')));
    await work([defineJob({ name: 'a', run }), defineJob({ name: 'b', run })]);
    const runs = await producer.enqueueMany([
      { job: 'a', id: 'one' },
      { job: 'a' },
      { job: 'a' },
      { job: 'b' },
    ]);
    await Promise.all(runs.map((one) => one.wait()));
    mended = true;
    expect(await (await producer.runs.retry('one')).result()).toBe('fine');
    await expect(producer.runs.retry('one')).rejects.toMatchObject({ code: 'INVALID_STATE' });
    expect(await producer.runs.retry({ job: 'a' })).toEqual({ count: 2 });
    const records = await Promise.all(runs.map((one) => one.wait()));
    expect(records.map(({ status }) => status)).toEqual([
      'succeeded',
      'succeeded',
      'succeeded',
      'failed',
    ]);
  });
});

describe('a run gets a clear failed record', () => {
  const cycle = {};
  cycle.self = cycle;
  test.each([
    ['throws text', () => Promise.reject('oops'), /not an Error: oops/],
    ['throws undefined', () => Promise.reject(), /not an Error: undefined/],
    ['throws an object', () => Promise.reject({ status: 500 }), /not an Error: { status: 500 }/],
    ['returns a Map', () => new Map(), /result is of the class Map/],
    ['returns a cycle', () => cycle, /result\.self is a cycle/],
    ['returns too much', () => 'x'.repeat(2 ** 20 + 1), /limit of 1 MiB/],
  ])('when a handler %s', async (_, run, message) => {
    const { producer, work } = setUp();
    await work([defineJob({ name: 'bad', retry: { attempts: 1 }, run })]);
    const { status, error } = await (await producer.enqueue('bad')).wait();
    expect([status, error.message]).toEqual(['failed', expect.stringMatching(message)]);
  });

  test('when the input fails the schema, once and with no retry', async () => {
    const { producer, work } = setUp();
    await work([double]);
    expect(await (await producer.enqueue('double', { n: 'x' })).wait()).toMatchObject({
      status: 'failed',
      attempts: 1,
      error: { code: 'INVALID_INPUT', message: expect.stringContaining('input.n') },
    });
  });
});

describe('a job that a worker does not know', () => {
  test('is shown as such, and is executed once a worker that knows it starts', async () => {
    const { producer, work, logs } = setUp();
    await work([double]);
    const run = await producer.enqueue('new-job');
    await expect
      .poll(() => logs.filter(({ message }) => /No worker knows/.test(message)))
      .toHaveLength(1);
    await expect.poll(run.get.bind(run)).toMatchObject({
      status: 'waiting',
      attempts: 0,
      reason: 'No worker knows the job "new-job".',
    });
    await work([defineJob({ name: 'new-job', run: (_, { attempt }) => attempt })]);
    expect(await run.result()).toBe(1);
  });

  test('reaches the one worker of several that knows it', async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'new-job', run: (input) => input });
    await Promise.all([work([double]), work([double]), work([double, job])]);
    const runs = await producer.enqueueMany([...Array(30).keys()].map((input) => ({ job, input })));
    expect(await Promise.all(runs.map((run) => run.result()))).toEqual([...Array(30).keys()]);
  });
});

describe('runs with one key', () => {
  test('are deduplicated until the first has ended', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const job = defineJob({ name: 'sync', run: (input) => opened.then(() => input) });
    await work([job]);
    const add = (input) => producer.enqueue(job, input, { deduplicate: { key: 'customer:1' } });
    const [first, second] = [await add(1), await add(2)];
    open();
    expect([second.id, await second.result()]).toEqual([first.id, 1]);
    expect(await (await add(3)).result()).toBe(3);
  });

  test.each([
    { deduplicate: { key: 'k' }, delay: '1h' },
    { deduplicate: { key: 'k', window: '1h' }, delay: '1h' },
    { debounce: { key: 'k', window: '1h' } },
  ])('make one new run after the first is cancelled, with %j', async (options) => {
    const { producer } = setUp();
    const first = await producer.enqueue('job', 1, options);
    await first.cancel();
    await producer.enqueue('job', 2, options);
    const last = await producer.enqueue('job', 3, options);
    expect((await producer.runs.list({ status: 'delayed' })).items).toMatchObject([
      { runId: last.id },
    ]);
    expect((await first.get()).status).toBe('cancelled');
  });

  test('are still debounced after one was promoted in Bull Board', async () => {
    const { producer, bullJob } = setUp();
    const add = (input) => producer.enqueue('job', input, { debounce: { key: 'k', window: '1h' } });
    await (await bullJob((await add(1)).id)).promote();
    await add(2);
    await add(3);
    expect((await producer.runs.list()).items).toMatchObject([{ input: 1 }, { input: 3 }]);
  });

  test('are debounced into one run with the last input', async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'index', run: (input) => input });
    const add = (input, wait) =>
      producer.enqueue(job, input, { debounce: { key: 'page', window: wait } });
    await add(1, '1h');
    await add(2, '1h');
    const last = await add(3, 50);
    await work([job]);
    expect(await last.result()).toBe(3);
    expect((await producer.runs.list()).items).toMatchObject([{ input: 3 }]);
  });
});

test.each([undefined, 'mine'])(
  'a job that is added in Bull Board with the id %s is a run',
  async (jobId) => {
    const { producer, work, bull } = setUp();
    await work([double]);
    await bull((queue) => queue.add('double', { input: { n: 2 } }, { jobId }));
    await expect
      .poll(async () => (await producer.runs.list()).items)
      .toMatchObject([{ result: 4 }]);
    const [listed] = (await producer.runs.list()).items;
    expect(await producer.runs.get(listed.runId)).toEqual(listed);
  },
);

test('runs are listed newest first, in pages, and by filter', async () => {
  const { producer, work } = setUp();
  const inputs = [...Array(25).keys()].map((n) => ({ n }));
  await producer.enqueueMany(inputs.map((input) => ({ job: double, input })));
  await producer.enqueue(double, { n: 99 }, { delay: '1h' });
  await (await work([double], { once: true })).stopped;
  const seen = [];
  let cursor: string | undefined;
  do {
    const page = await producer.runs.list({ limit: 7, cursor });
    seen.push(...page.items);
    cursor = page.cursor;
  } while (cursor);
  expect(seen.map(({ status }) => status)).toEqual(['delayed', ...Array(25).fill('succeeded')]);
  expect(new Set(seen.map(({ runId }) => runId)).size).toBe(26);
  const times = seen.slice(1).map(({ finishedAt }) => finishedAt.getTime());
  expect(times).toEqual(times.toSorted((a, b) => b - a));
  expect((await producer.runs.list({ status: 'delayed' })).items).toMatchObject([
    { input: { n: 99 } },
  ]);
});

test('a paused queue holds its runs, and says so', async () => {
  const { producer, work } = setUp();
  await producer.queues.pause('default');
  await work([double]);
  const run = await producer.enqueue(double, { n: 2 });
  expect(await run.get()).toMatchObject({
    status: 'waiting',
    reason: 'The queue "default" is paused.',
  });
  await producer.queues.resume('default');
  expect(await run.result()).toBe(4);
});

test('a busy queue does not starve another of the same worker', async () => {
  const { producer, work } = setUp();
  const order = [];
  const jobs = ['busy', 'calm'].map((name) =>
    defineJob({ name, queue: name, run: () => void order.push(name) }),
  );
  await producer.enqueueMany([...Array(50).fill({ job: jobs[0] }), { job: jobs[1] }]);
  await (await work(jobs, { concurrency: 1, once: true })).stopped;
  expect(order).toHaveLength(51);
  expect(order.indexOf('calm')).toBeLessThan(3);
});
