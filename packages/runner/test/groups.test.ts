import { EventEmitter, once } from 'node:events';
import { defineJob, PermanentError } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp, untilAborted } from '../../../test/support/duly.ts';

const job = defineJob({
  name: 'job',
  run(act, { signal, groupId }) {
    if (act === 'fail') throw new PermanentError('no');
    return act === 'hang' ? untilAborted(signal) : groupId;
  },
});
const statuses = ({ runs }) => runs.map(({ status }) => status);

test('another process can open a group by id and wait for all its runs', async () => {
  const { producer, another, work } = setUp();
  await work([job]);
  const group = await producer.group({ id: 'batch' });
  await group.add(job, null, { delay: 100 });
  const past = await group.add(job, null, { at: '2020-01-01T00:00:00Z' });
  const record = await (await another().group('batch')).wait();
  expect([record.status, statuses(record)]).toEqual(['succeeded', ['succeeded', 'succeeded']]);
  expect(await past.result()).toBe('batch');
  await expect(producer.group('other')).rejects.toMatchObject({ code: 'GROUP_NOT_FOUND' });
});

test('one run of a group can be cancelled, or all, those added later included', async () => {
  const { producer, work } = setUp();
  await work([job]);
  const group = await producer.group();
  const running = await group.add(job, 'hang');
  const [one] = [
    await group.add(job, null, { delay: '1h' }),
    await group.add(job, null, { delay: '2h' }),
  ];
  await one.cancel();
  await expect
    .poll(async () => statuses(await group.get()))
    .toEqual(['running', 'cancelled', 'delayed']);
  await group.cancel({ reason: 'Called off' });
  await group.add(job, null, { delay: '3h' });
  const record = await group.wait();
  expect(record).toMatchObject({ status: 'cancelled', reason: 'Called off' });
  expect(statuses(record)).toEqual(Array(4).fill('cancelled'));
  expect((await running.wait()).reason).toBe('Called off');
});

test("a group's deadline cancels what has not ended", async () => {
  const { producer, work } = setUp();
  await work([job]);
  const group = await producer.group({ deadline: 200 });
  const hanging = await group.add(job, 'hang');
  await group.add(job, null, { delay: '1h' });
  expect((await hanging.wait()).reason).toBe("Its group's deadline passed.");
  expect(statuses(await group.wait())).toEqual(['cancelled', 'cancelled']);
});

test("a deadline sets the group's cancellation reason, whether a worker or a reader enforces it", async () => {
  const { producer, work } = setUp();
  const reason = "Its group's deadline passed.";
  const unserved = await producer.group({ deadline: 50 });
  await unserved.add(job);
  expect(await unserved.wait()).toMatchObject({ status: 'cancelled', reason });

  await work([job]);
  const served = await producer.group({ deadline: 200 });
  await (await served.add(job, 'hang')).wait();
  expect(await served.wait()).toMatchObject({ status: 'cancelled', reason });
});

test('a group has the result or the whole error of each run, as soon as it has ended', async () => {
  const { producer, work } = setUp();
  await work([job, defineJob({ name: 'long', run: (n) => `${n}`.repeat(5000) })]);
  for (let n = 0; n < 20; n++) {
    const group = await producer.group();
    await group.add('long', n);
    let record = await group.get();
    while (record.status === 'open') record = await group.get();
    expect(record.runs[0].result).toBe(`${n}`.repeat(5000));
  }
  const group = await producer.group({ id: 'mixed' });
  await group.add(job, null, { at: '2020-01-01T00:00:00Z' });
  await group.add(job, 'fail');
  expect((await group.wait()).runs).toMatchObject([
    { status: 'succeeded', result: 'mixed' },
    { status: 'failed', error: { stack: expect.stringContaining('groups.test.ts') } },
  ]);
});

test('a run that is no longer kept stays in its group, without its result', async () => {
  const { producer, work, bullJob } = setUp();
  await work([job]);
  const group = await producer.group();
  const run = await group.add(job);
  await run.wait();
  await (await bullJob(run.id)).remove();
  const { status, reason, runs } = await group.wait();
  expect([status, reason, runs[0].runId]).toEqual(['succeeded', undefined, run.id]);
  expect(runs[0]).not.toHaveProperty('result');
});

test('the deadline reaches runs that wait for a time, a retry or a limit, with nobody watching the group', async () => {
  const { producer, work } = setUp();
  const { opened } = latch();
  const failing = defineJob({
    name: 'failing',
    retry: { delay: '1h' },
    run: () => Promise.reject(new Error('no')),
  });
  const limited = defineJob({ name: 'limited', limits: { concurrency: 1 }, run: () => opened });
  await work([job, failing, limited]);
  await producer.enqueue(limited);
  const group = await producer.group({ deadline: 400 });
  const runs = [
    await group.add(job, null, { delay: '1h' }),
    await group.add(failing),
    await group.add(limited),
  ];
  expect(await Promise.all(runs.map((run) => run.wait()))).toMatchObject(
    Array(3).fill({ status: 'cancelled', reason: "Its group's deadline passed." }),
  );
});

test.each([
  ['runs.retry', ({ producer }, id) => producer.runs.retry(id)],
  ['Bull Board', async ({ bullJob }, id) => (await bullJob(id)).retry()],
])('a retry by %s reopens the group', async (_, retry) => {
  const kit = setUp();
  const { open, opened } = latch();
  const run = (_input, { attempt }) =>
    attempt > 1 ? opened : Promise.reject(new PermanentError('no'));
  await kit.work([defineJob({ name: 'second', run })]);
  const group = await kit.producer.group();
  const first = await group.add('second');
  await first.wait();
  await retry(kit, first.id);
  await expect.poll(async () => statuses(await group.get())).toEqual(['running']);
  open();
  expect((await group.wait()).status).toBe('succeeded');
});

test('a failed run of a cancelled group is not retried, and keeps its error', async () => {
  const { producer, work } = setUp();
  await work([job]);
  const run = await (await producer.group({ cancelOnError: true })).add(job, 'fail');
  await run.wait();
  await expect(producer.runs.retry(run.id)).rejects.toThrow('because its group was cancelled');
  expect(await producer.runs.retry({})).toEqual({ count: 0 });
  expect(await run.get()).toMatchObject({ status: 'failed', error: { message: 'no' } });
});

test.each([
  [true, 'cancelled'],
  [false, 'succeeded'],
])(
  'with cancelOnError %s, the rest are %s after the first error',
  async (cancelOnError, status) => {
    const { producer, work } = setUp();
    const group = await producer.group({ cancelOnError });
    await group.add(job, 'fail');
    await group.add(job, null, { delay: 5 });
    await work([job], { concurrency: 1 });
    const record = await group.wait();
    expect([record.status, statuses(record)]).toEqual(['failed', ['failed', status]]);
  },
);

describe('a held group starts nothing until', () => {
  const emitter = new EventEmitter();
  test.each([
    ['a call', () => true, (group) => group.release()],
    ['an OS signal', () => ({ signal: 'SIGUSR2' }), () => process.kill(process.pid, 'SIGUSR2')],
    ['an event', () => ({ until: once(emitter, 'go') }), () => emitter.emit('go')],
  ])('%s', async (_, hold, release) => {
    const { producer, work } = setUp();
    await work([job]);
    const group = await producer.group({ hold: hold() });
    const runs = [await group.add(job), await group.add(job)];
    for (const run of runs)
      await expect.poll(async () => (await run.get()).reason).toBe('Its group is on hold.');
    await release(group);
    expect((await group.wait()).status).toBe('succeeded');
  });

  test('a timeout, although its producer has closed', async () => {
    const { producer, another, work } = setUp();
    const [maker, from] = [another(), Date.now()];
    const group = await maker.group({ hold: { timeout: 300 } });
    await group.add(job);
    await maker.close();
    await work([job]);
    const { runs } = await (await producer.group(group.id)).wait();
    expect(runs[0].startedAt - from).toBeGreaterThanOrEqual(300);
  });
});
