import { allOf, defineJob, PermanentError } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';

const fine = defineJob({ name: 'fine', run: () => 'fine' });

test("the worker's middleware wraps the job's, which wraps the handler", async () => {
  const { producer, work } = setUp();
  const wrap = (name) => async (_input, _ctx, next) => `${name}(${await next()})`;
  const job = defineJob({ name: 'job', middleware: [wrap('c'), wrap('d')], run: () => 'run' });
  await work([job], { middleware: [wrap('a'), wrap('b')] });
  expect(await (await producer.enqueue(job)).result()).toBe('a(b(c(d(run))))');
});

test("a worker's defaults apply to each job that does not set the option itself", async () => {
  const { producer, work } = setUp();
  const run = () => Promise.reject(new Error('no'));
  const jobs = [
    defineJob({ name: 'a', run }),
    defineJob({ name: 'b', retry: { attempts: 2 }, run }),
  ];
  await work(jobs, { defaults: { retry: { attempts: 4, delay: 1 } } });
  const runs = await producer.enqueueMany(jobs.map((job) => ({ job })));
  expect(await Promise.all(runs.map((one) => one.wait()))).toMatchObject([
    { attempts: 4 },
    { attempts: 2 },
  ]);
});

test('handlers receive the shared context, and can store values that outlive them', async () => {
  const { producer, work } = setUp();
  const job = defineJob({
    name: 'job',
    run: (_, { shared, values }) => values.increment('sum', shared.step),
  });
  await work([job], { shared: { step: 5 } });
  await producer.values.set('sum', 1);
  expect(await (await producer.enqueue(job)).result()).toBe(6);
  expect([await producer.values.get('sum'), await producer.values.remove('sum')]).toEqual([
    6,
    true,
  ]);
  await producer.values.set('brief', { a: 1 }, { ttl: 1 });
  await expect.poll(() => producer.values.get('brief')).toBeUndefined();
});

test('several handlers on one schedule have their errors joined', async () => {
  const { producer, work } = setUp();
  const fail = (message) => () => Promise.reject(new PermanentError(message));
  const job = defineJob({ name: 'job', run: allOf(fail('a'), () => 1, fail('b')) });
  await work([job], { schedules: [{ id: 's', job, when: '@yearly' }] });
  const { error } = await (await producer.schedules.runNow('s')).wait();
  expect(error.message).toBe('2 of 3 handlers failed: a; b');
});

test('a run that exceeds its expected duration logs one warning, and continues', async () => {
  const { producer, work, logs } = setUp();
  const { open, opened } = latch();
  const worker = await work([defineJob({ name: 'job', expectedDuration: 10, run: () => opened })]);
  worker.on('slow', open);
  expect((await (await producer.enqueue('job')).wait()).status).toBe('succeeded');
  expect(logs.filter(({ level }) => level === 'warn')).toMatchObject([
    { message: 'Run has passed its expected 10ms.' },
  ]);
});

test('each step of a run is an event, locally and in another process', async () => {
  const { producer, another, work } = setUp();
  const job = defineJob({
    name: 'job',
    retry: { delay: 1 },
    async run(_, { attempt, progress, publish }) {
      if (attempt === 1) throw new Error('no');
      await progress(50);
      publish('news', { n: 1 });
    },
  });
  const [local, remote] = [[], []];
  (await work([job])).on('*', (event) => local.push(event));
  await another().subscribe('*', (event) => remote.push(event));
  const { id } = await producer.enqueue(job);
  await expect.poll(() => remote).toHaveLength(7);
  expect(local).toMatchObject([
    { type: 'started', runId: id, job: 'job', attempt: 1, lateness: expect.any(Number) },
    { type: 'retrying', error: { message: 'no' } },
    { type: 'started', attempt: 2 },
    { type: 'progress', progress: 50 },
    { type: 'message', topic: 'news', data: { n: 1 } },
    { type: 'succeeded', duration: expect.any(Number), dueAt: expect.any(Date) },
  ]);
  expect(remote.filter(({ type }) => type !== 'enqueued')).toEqual(local);
});

test('a hook, a listener or a logger that throws does not affect any run', async () => {
  const { producer, work, logs } = setUp();
  const fail = () => {
    throw new Error('oops');
  };
  const worker = await work([fine], {
    hooks: { busy: fail, idle: async () => fail(), closing: fail, close: fail },
  });
  worker.on('started', fail);
  expect(await (await producer.enqueue(fine)).result()).toBe('fine');
  await expect.poll(() => logs.filter(({ level }) => level === 'error')).toHaveLength(3);
  await worker.stop();
  expect(logs.filter(({ level }) => level === 'error').map(({ message }) => message)).toEqual(
    [
      'The busy hook',
      'A listener of started',
      'The idle hook',
      'The closing hook',
      'The close hook',
    ].map((what) => `${what} threw: oops`),
  );
});

test("closing a worker's producer leaves the worker running", async () => {
  const { producer, work } = setUp();
  await (await work([fine])).producer.close();
  expect(await (await producer.enqueue(fine)).result()).toBe('fine');
});

describe("a worker's lifecycle", () => {
  const names = ['prepare', 'busy', 'idle', 'error', 'recovery', 'closing', 'crash', 'close'];
  function recordingHooks(more = {}) {
    const calls = [];
    const hook =
      (name) =>
      (...args) => {
        calls.push(name);
        return more[name]?.(...args);
      };
    return { calls, hooks: Object.fromEntries(names.map((name) => [name, hook(name)])) };
  }

  test('goes from prepare through busy and idle to close, and stops after stopWhenIdle', async () => {
    const { producer, work } = setUp();
    const { calls, hooks } = recordingHooks();
    await producer.enqueue(fine);
    // The idle time includes the wait for the first fetch, which is long on a loaded machine.
    await (await work([fine], { hooks, stopWhenIdle: '3s' })).stopped;
    expect(calls).toEqual(['prepare', 'busy', 'idle', 'closing', 'close']);
  });

  test('crashes if prepare throws, and takes no run', async () => {
    const { producer, work } = setUp();
    const { calls, hooks } = recordingHooks({
      prepare: () => Promise.reject(new Error('no database')),
    });
    const run = await producer.enqueue(fine);
    await expect(work([fine], { hooks })).rejects.toThrow('no database');
    expect([calls, (await run.get()).status]).toEqual([
      ['prepare', 'crash', 'closing', 'close'],
      'waiting',
    ]);
  });

  test('halts when an error handler throws, until it recovers', async () => {
    const { producer, work } = setUp();
    const { calls, hooks } = recordingHooks();
    const reported = [];
    const bad = defineJob({
      name: 'bad',
      retry: { attempts: 2, delay: 1 },
      run: () => Promise.reject(new Error('no')),
      onError(error, { status, attempt, input }) {
        reported.push([error.message, status, attempt, input]);
        throw new Error('cannot page anyone');
      },
    });
    const worker = await work([bad, fine], { hooks });
    await producer.enqueue(bad, 7);
    await expect.poll(() => worker.state).toBe('halted');
    const run = await producer.enqueue(fine);
    await expect.poll(async () => (await run.get()).reason).toMatch(/halted/);
    worker.recover();
    expect(await run.result()).toBe('fine');
    expect(reported).toEqual([['no', 'failed', 2, 7]]);
    expect(calls.filter((name) => name === 'error' || name === 'recovery')).toEqual([
      'error',
      'recovery',
    ]);
  });

  test.for([
    ['the job', { haltOnError: false }, { haltOnError: true }],
    ['the worker', {}, { haltOnError: false }],
  ])('logs that onError threw, and goes on, if %s says so', async ([, ofJob, ofWorker]) => {
    const { producer, work, logs } = setUp();
    const { calls, hooks } = recordingHooks();
    const bad = defineJob({
      name: 'bad',
      retry: { attempts: 1 },
      run: () => Promise.reject(new Error('no')),
      onError: () => Promise.reject(new Error('cannot page anyone')),
      ...ofJob,
    });
    const worker = await work([bad, fine], { hooks, concurrency: 1, ...ofWorker });
    const { id: runId } = await producer.enqueue(bad);
    const message = 'onError of job "bad" threw: cannot page anyone';
    await expect
      .poll(() => logs.filter((line) => line.message === message))
      .toMatchObject([{ level: 'error', runId }]);
    expect(await (await producer.enqueue(fine)).result()).toBe('fine');
    expect(worker.state).toBe('running');
    expect(calls).not.toContain('error');
  });
});

test.each([
  [{ concurency: 2 }, /no option "concurency". Did you mean "concurrency"\?/],
  [{ concurrency: 0 }, /concurrency must be a whole number of 1 or more, but is 0/],
  [{ jobs: undefined }, /jobs must be a list/],
  [{ jobs: [fine, { ...fine }] }, /Two jobs have the name "fine"/],
  [{ hooks: { onIdle() {} } }, /hooks has no option "onIdle". Did you mean "idle"\?/],
  [{ lockDuration: 5 }, /too short to renew/],
  [{ keep: { failed: { count: -1 } } }, /keep.failed.count must be/],
  [{ schedules: [{ id: 's', job: fine, when: 'often' }] }, /Schedule "s"/],
])('a worker refuses %j at its start', async (options, message) => {
  await expect(setUp().work([fine], options)).rejects.toThrow(message);
});
