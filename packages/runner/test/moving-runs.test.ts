import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { keysMatching } from '../../../test/support/keys.ts';

describe('runs.reschedule', () => {
  test('moves a delayed run forward, and a waiting run back', async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'job', run: (_, { dueAt }) => dueAt });
    const soon = await producer.enqueue(job, 0, { delay: '1h', id: 'soon' });
    const later = await producer.enqueue(job, 0, { tenant: 'a' });
    const to = { at: '2090-07-01 09:00', timezone: 'Europe/Berlin' };
    const moved = { status: 'delayed', dueAt: new Date('2090-07-01T07:00Z') };
    expect(await producer.runs.reschedule(later.id, to)).toMatchObject(moved);
    await work([job]);
    const { dueAt } = await producer.runs.reschedule(soon.id, { delay: 100 });
    const { result, startedAt } = await soon.wait();
    expect(result).toBe(dueAt.toISOString());
    expect(+startedAt).toBeGreaterThanOrEqual(+dueAt);
    expect(await later.get()).toMatchObject(moved);
  });

  test('takes a run out of the wait queue of a limit', async () => {
    const { producer, work, redis, prefix } = setUp();
    const { open, opened } = latch();
    const job = defineJob({ name: 'job', limits: { concurrency: 1 }, run: () => opened });
    await work([job]);
    const [, moved, again, last] = await producer.enqueueMany(Array(4).fill({ job }));
    await expect.poll(async () => (await last.get()).reason).toContain('limit of 1');
    await producer.runs.reschedule(moved.id, { delay: '1h' });
    await producer.runs.reschedule(again.id, { delay: 0 });
    open();
    await Promise.all([last.result(), again.result()]);
    expect(await moved.get()).toMatchObject({ status: 'delayed', attempts: 0 });
    await expect.poll(() => keysMatching({ redis, prefix }, /^gate|^passes|suspended/)).toEqual([]);
  });

  test("counts startWithin from the new time, and keeps to a group's deadline", async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'job', run() {} });
    const run = await producer.enqueue(job, 0, { delay: '1h', startWithin: '1m' });
    const member = await (await producer.group({ deadline: '2s' })).add(job);
    await producer.runs.reschedule(member.id, { delay: '1h' });
    await producer.runs.reschedule(run.id, { delay: 0 });
    await work([job]);
    await run.result();
    expect(await member.wait()).toMatchObject({ reason: "Its group's deadline passed." });
  });

  test('refuses a run that has begun, has ended or belongs to a schedule', async () => {
    const { producer, work } = setUp();
    const { opened } = latch();
    const run = (input) => (input === 'fail' ? Promise.reject(new Error('No.')) : input && opened);
    const job = defineJob({ name: 'job', retry: { delay: '1h' }, run });
    await producer.schedules.set({ id: 's', job: 'other', when: '@yearly' });
    const scheduled = await producer.schedules.runNow('s');
    const move = ({ id }, to = { delay: '1h' }) => producer.runs.reschedule(id, to);
    await expect(move(scheduled)).rejects.toThrow('Use schedules.reschedule.');
    await work([job]);
    for (const [input, status] of [
      ['block', 'running'],
      ['fail', 'retrying'],
      [null, 'succeeded'],
    ]) {
      const begun = await producer.enqueue(job, input);
      await expect.poll(async () => (await begun.get()).status).toBe(status);
      await expect(move(begun)).rejects.toThrow(`Its status is ${status}, and only a run`);
    }
    await expect(move({ id: 'none' })).rejects.toMatchObject({ code: 'RUN_NOT_FOUND' });
    await expect(move(scheduled, {})).rejects.toThrow('exactly one of at and delay');
    await expect(move(scheduled, { delay: 1, timezone: 'UTC' })).rejects.toThrow('Give at');
    await expect(move(scheduled, { at: '2090-01-01', timezone: 'Mars' })).rejects.toThrow('Mars');
  });
});

test('enqueue and producer.at read a time in the given zone', async () => {
  const { producer } = setUp();
  const timezone = 'Asia/Tokyo';
  const run = await producer.enqueue('job', 0, { at: '2090-01-01 09:00', timezone });
  const handle = await producer.at('2090-01-01 09:00', 'job', 0, { timezone });
  const expected = new Date('2090-01-01T00:00Z');
  expect([(await run.get()).dueAt, await handle.nextRunAt()]).toEqual([expected, expected]);
});

test('run.created says whether the call added the run', async () => {
  const { producer } = setUp();
  const created = async (options) => (await producer.enqueue('job', 0, options)).created;
  for (const options of [{ id: 'a' }, { deduplicate: { key: 'k' } }])
    expect([await created(options), await created(options)]).toEqual([true, false]);
  const debounce = { key: 'k', window: '1h' };
  expect([await created({}), await created({ debounce }), await created({ debounce })]).toEqual([
    true,
    true,
    true,
  ]);
  await producer.runs.cancel('a');
  expect(await created({ id: 'a' })).toBe(false);
  const many = await producer.enqueueMany(['b', 'b', 'a'].map((id) => ({ job: 'job', id })));
  expect(many.map((run) => run.created)).toEqual([true, false, false]);
});

describe('debounce.maxDelay', () => {
  test('bounds the due time from the first call of a series, whichever producer calls', async () => {
    const { producer, another } = setUp();
    const call = (from, window) =>
      from.enqueue('job', 0, { debounce: { key: 'k', window, maxDelay: '2h' } });
    const first = await (await call(producer, '2h')).get();
    expect(+(await (await call(producer, '1h')).get()).dueAt).toBeLessThan(+first.dueAt);
    expect((await (await call(another(), '2h')).get()).dueAt).toEqual(first.dueAt);
    expect((await producer.runs.list()).items).toHaveLength(1);
  });

  test('lets runs start during steady calls, each with the input of its last call', async () => {
    const { producer, work } = setUp();
    const inputs = [];
    await work([defineJob({ name: 'job', run: (input) => void inputs.push(input) })]);
    const debounce = { key: 'k', window: 300, maxDelay: 400 };
    let calls = 0;
    while (inputs.length < 2) await producer.enqueue('job', ++calls, { debounce });
    await expect.poll(() => inputs.at(-1)).toBe(calls);
    expect(inputs).toEqual(inputs.toSorted((a, b) => a - b));
  });

  test('keeps a run that has come due while no worker was fetching', async () => {
    const { producer } = setUp();
    const debounce = { key: 'k', window: 200, maxDelay: 200 };
    const statuses = async () => (await producer.runs.list()).items.map(({ status }) => status);
    await expect
      .poll(() => producer.enqueue('job', 0, { debounce }).then(statuses))
      .toEqual(expect.arrayContaining(['waiting', 'delayed']));
  });

  test('cannot be shorter than the window', async () => {
    const debounce = { key: 'k', window: '1m', maxDelay: '1s' };
    await expect(setUp().producer.enqueue('job', 0, { debounce })).rejects.toThrow('shorter than');
  });
});

describe("deduplicate.whenRunning: 'queue'", () => {
  const deduplicate = { key: 'k', whenRunning: 'queue' };

  function setUpBlocked(options = {}) {
    const context = setUp();
    const gates = [latch(), latch()];
    const starts = [];
    const job = defineJob({
      name: 'job',
      retry: { delay: '1h' },
      async run(input) {
        await gates[starts.push(input) - 1]?.opened;
        if (input === 'fail') throw new Error('Later.');
      },
      ...options,
    });
    const call = (input, more) => context.producer.enqueue(job, input, { deduplicate, ...more });
    return { ...context, job, gates, starts, call };
  }

  test('keeps one more run, with the newest input, to start after the running one', async () => {
    const { work, job, gates, starts, call, redis, prefix } = setUpBlocked();
    const first = await call(1);
    expect(await call('dropped')).toMatchObject({ id: first.id, created: false });
    await Promise.all([work([job]), work([job])]);
    await expect.poll(() => starts).toEqual([1]);
    const second = await call(2);
    expect(second.created).toBe(true);
    await expect.poll(async () => (await second.get()).reason).toContain(first.id);
    for (const [input, more] of [[3], [4, { queue: 'other' }]])
      expect(await call(input, more)).toMatchObject({ id: second.id, created: false });

    gates[0].open();
    await expect.poll(() => starts).toEqual([1, 4]);
    const third = await call(5);
    gates[1].open();
    await third.result();
    expect(starts).toEqual([1, 4, 5]);
    await expect
      .poll(() => keysMatching({ redis, prefix }, /duly-next|:de:|^deduplication/))
      .toEqual([]);
  });

  test('never loses the last input, and never runs two at once, under steady calls', async () => {
    const { producer, work } = setUp();
    let [active, peak, last] = [0, 0, 0];
    const job = defineJob({
      name: 'job',
      async run(input) {
        peak = Math.max(peak, ++active);
        last = input;
        await sleep(3);
        active--;
      },
    });
    await Promise.all([work([job]), work([job])]);
    await producer.enqueue(job, 0.5, { deduplicate });
    await expect.poll(() => last).toBe(0.5);
    let run = await producer.enqueue(job, 1, { deduplicate });
    for (let input = 2; input <= 300; input++)
      run = await producer.enqueue(job, input, { deduplicate });
    expect((await run.wait()).input).toBe(last);
    expect(peak).toBe(1);
  });

  test.each([
    ['cancelled', ({ first }) => first.cancel()],
    ['removed in Bull Board', async ({ first, bullJob }) => (await bullJob(first.id)).remove()],
  ])('waits for a run that is retrying, until that is %s', async (_, end) => {
    const { work, job, gates, starts, call, bullJob } = setUpBlocked();
    for (const { open } of gates) open();
    await work([job]);
    const first = await call('fail');
    await expect.poll(async () => (await first.get()).status).toBe('retrying');
    const second = await call(2);
    await expect.poll(async () => (await second.get()).reason).toContain(first.id);
    await end({ first, bullJob });
    await second.result();
    expect(starts).toEqual(['fail', 2]);
  });

  test('adds another run if the one that it kept is cancelled', async () => {
    const { work, job, gates, starts, call } = setUpBlocked();
    await work([job]);
    await call(1);
    await expect.poll(() => starts).toEqual([1]);
    const cancelled = await call(2);
    await cancelled.cancel();
    const third = await call(3);
    expect(third.created).toBe(true);
    for (const { open } of gates) open();
    await third.result();
    expect(starts).toEqual([1, 3]);
  });

  test('cannot have a window', async () => {
    const both = { deduplicate: { ...deduplicate, window: '1m' } };
    await expect(setUp().producer.enqueue('job', 0, both)).rejects.toThrow('only one of window');
  });
});
