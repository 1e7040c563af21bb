import { defineJob, PermanentError } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp, untilAborted } from '../../../test/support/duly.ts';

/** A job that records each slot that it starts, and then calls `more`. */
function recordingJob(more = () => {}, options = {}) {
  const slots = [];
  const job = defineJob({
    name: 'note',
    ...options,
    run(input, ctx) {
      slots.push(ctx.dueAt.getTime());
      return more(ctx, input);
    },
  });
  return { job, slots };
}

const total = (records) => records.reduce((sum, { count = 1 }) => sum + count, 0);
const withStatus = (records, wanted) => records.filter(({ status }) => status === wanted);

/** Expects exactly one record for each slot from the first record's to the last's. */
function expectNoGap(records, period) {
  const slots = records.filter(({ trigger }) => trigger === 'slot');
  let next = slots[0].dueAt.getTime();
  for (const { dueAt, until = dueAt, count = 1 } of slots) {
    expect([dueAt.getTime(), until.getTime()]).toEqual([next, next + (count - 1) * period]);
    next += count * period;
  }
}

test('each slot makes one run, with the slot as dueAt, until the limit', async () => {
  const { producer, work, history } = setUp();
  const { job, slots } = recordingJob(
    (ctx) => void expect(Date.now()).toBeGreaterThanOrEqual(+ctx.dueAt),
  );
  await Promise.all([work([job]), work([job])]);
  const set = await producer.schedules.set({
    id: 's',
    job,
    when: 'every 100ms',
    limit: 5,
    missed: 'all',
  });
  await expect.poll(async () => withStatus(await history('s'), 'succeeded')).toHaveLength(5);
  expect(slots).toEqual([1, 2, 3, 4, 5].map((n) => set.createdAt.getTime() + n * 100));
  expect(await producer.schedules.get('s')).toMatchObject({
    state: 'finished',
    runCount: 5,
    running: false,
    lastRun: { status: 'succeeded', dueAt: new Date(slots[4]) },
  });
});

describe('slots that pass with no worker', () => {
  async function outage(options) {
    const kit = setUp();
    const { job, slots } = recordingJob();
    // The schedule must be stored before its last slots pass, however the machine stalls.
    const startAt = Date.now() + 700;
    const endAt = startAt + 900;
    await kit.producer.schedules.set({
      id: 's',
      job,
      when: 'every 100ms',
      startAt: new Date(startAt),
      endAt: new Date(endAt),
      ...options,
    });
    await expect.poll(Date.now).toBeGreaterThan(endAt + 20);
    const records = await kit.history('s');
    expectNoGap(records, 100);
    const first = records[0].dueAt.getTime();
    return { ...kit, job, slots, first, endAt, count: (endAt - first) / 100 + 1 };
  }

  test('are recorded as missed, except the newest, which runs late', async () => {
    const { work, history, job, slots, endAt, count } = await outage({});
    expect(await history('s')).toMatchObject([
      {
        status: 'missed',
        count: count - 1,
        reason: expect.stringContaining('No worker started it'),
      },
      { status: 'waiting', reason: 'No worker is running.' },
    ]);
    await (await work([job], { once: true })).stopped;
    expect(slots).toEqual([endAt]);
    expect(await history('s')).toMatchObject([
      { status: 'missed', count: count - 1 },
      { status: 'succeeded' },
    ]);
  });

  test("all run, oldest first, with missed: 'all'", async () => {
    const { work, job, slots, first, count } = await outage({ missed: 'all' });
    await (await work([job], { once: true })).stopped;
    expect(slots).toEqual([...Array(count).keys()].map((n) => first + n * 100));
  });

  test('are all missed once startWithin has passed, and onError is called', async () => {
    const { work, history, count } = await outage({ startWithin: 10, input: 'x' });
    const calls = [];
    const { job, slots } = recordingJob(undefined, {
      onError: (error, run) => calls.push([error.code, run]),
    });
    await Promise.all([work([job]), work([job])]);
    await expect
      .poll(() => calls)
      .toMatchObject([['RUN_MISSED', { status: 'missed', scheduleId: 's', input: 'x' }]]);
    expect(await history('s')).toMatchObject([
      { status: 'missed', count, reason: expect.stringContaining('startWithin') },
    ]);
    expect(slots).toEqual([]);
  });
});

test('slots that pass while every worker is busy are missed, and do not pile up', async () => {
  const { producer, work, history } = setUp();
  const { open, opened } = latch();
  const { job, slots } = recordingJob();
  await work([job, defineJob({ name: 'hog', run: () => opened })], { concurrency: 1 });
  const hog = await producer.enqueue('hog');
  await expect.poll(async () => (await hog.get()).status).toBe('running');
  await producer.schedules.set({ id: 's', job, when: 'every 100ms', limit: 1 });
  // History shows missed slots even before a ticker has created a run.
  const queued = async () => (await producer.runs.list({ scheduleId: 's' })).items;
  await expect.poll(queued).not.toEqual([]);
  await expect.poll(async () => total(withStatus(await history('s'), 'missed'))).toBeGreaterThan(3);
  expect(await queued()).toHaveLength(1);
  open();
  await expect.poll(async () => (await history('s')).at(-1).status).toBe('succeeded');
  const records = await history('s');
  expectNoGap(records, 100);
  expect(slots).toEqual([records.at(-1).dueAt.getTime()]);
  expect((await producer.runs.get(records.at(-1).runId)).dueAt).toEqual(new Date(slots[0]));
});

describe('a slot that is due while an earlier run has not ended', () => {
  async function overlapping(options, handler) {
    const kit = setUp();
    const { open, opened } = latch();
    const { job, slots } = recordingJob(handler ?? (() => opened));
    await Promise.all([kit.work([job]), kit.work([job])]);
    await kit.producer.schedules.set({ id: 's', job, when: 'every 100ms', ...options });
    // Slots pass in history whether or not a handler has been called yet.
    await expect.poll(() => slots).not.toEqual([]);
    return { ...kit, open, slots };
  }

  test('is skipped by default, with a reason', async () => {
    const { history, open, slots } = await overlapping({ limit: 2 });
    await expect
      .poll(async () => total(withStatus(await history('s'), 'skipped')))
      .toBeGreaterThan(2);
    expect(slots).toHaveLength(1);
    open();
    await expect.poll(async () => withStatus(await history('s'), 'succeeded')).toHaveLength(2);
    const records = await history('s');
    expectNoGap(records, 100);
    expect(withStatus(records, 'skipped')).toMatchObject([
      { reason: expect.stringContaining('had not ended') },
    ]);
  });

  test("waits with overlap: 'queue', where only the newest is kept", async () => {
    const { history, open, slots } = await overlapping({ overlap: 'queue', limit: 2 });
    await expect
      .poll(async () => (await history('s')).slice(-3))
      .toMatchObject([
        { status: 'running' },
        { status: 'missed', count: expect.any(Number) },
        { status: 'waiting', reason: 'It waits for an earlier run to end.' },
      ]);
    open();
    await expect.poll(() => slots).toHaveLength(2);
    expect(slots[1] - slots[0]).toBeGreaterThanOrEqual(300);
  });

  test("waits with missed: 'all', where every slot is kept", async () => {
    const { history, open, slots } = await overlapping({ missed: 'all', limit: 5 });
    await expect
      .poll(async () => total(withStatus(await history('s'), 'waiting')))
      .toBeGreaterThan(3);
    expect(slots).toHaveLength(1);
    open();
    await expect.poll(() => slots).toEqual([0, 1, 2, 3, 4].map((n) => slots[0] + n * 100));
  });

  test("cancels the earlier run with overlap: 'replace'", async () => {
    const { history } = await overlapping({ overlap: 'replace', limit: 3 }, (ctx) =>
      untilAborted(ctx.signal),
    );
    const ran = async () => (await history('s')).filter(({ runId }) => runId);
    const replaced = { status: 'cancelled', reason: expect.stringContaining('replaced') };
    await expect.poll(ran).toMatchObject([replaced, replaced, { status: 'running' }]);
  });

  test("runs beside it with overlap: 'allow'", async () => {
    const { history } = await overlapping({ overlap: 'allow', limit: 3 });
    await expect.poll(async () => withStatus(await history('s'), 'running')).toHaveLength(3);
  });

  test('is skipped while that run waits to retry', async () => {
    const { producer, work, history } = setUp();
    const { job, slots } = recordingJob(() => Promise.reject(new Error('no')), {
      retry: { delay: '1h' },
    });
    await work([job]);
    await producer.schedules.set({ id: 's', job, when: 'every 100ms' });
    await expect
      .poll(async () => (await history('s')).slice(-2))
      .toMatchObject([
        { status: 'retrying', attempts: 1, error: { message: 'no' } },
        { status: 'skipped', count: expect.any(Number) },
      ]);
    expect(slots).toHaveLength(1);
  });

  test('is skipped while a handler that timed out ignores its signal', async () => {
    const { producer, work, history } = setUp();
    const { open, opened } = latch();
    const { job, slots } = recordingJob(() => opened, { timeout: 10, retry: { attempts: 1 } });
    await work([job]);
    await producer.schedules.set({ id: 's', job, when: 'every 100ms', limit: 2 });
    await expect
      .poll(async () => (await history('s')).at(-1)?.reason)
      .toMatch(/ignored its signal/);
    expect(slots).toHaveLength(1);
    open();
    await expect.poll(() => slots).toHaveLength(2);
  });
});

describe('a pause', () => {
  test('starts no slot, records each with its note, and runs none of them later', async () => {
    const { producer, work, history } = setUp();
    const { job, slots } = recordingJob();
    await work([job]);
    await producer.schedules.set({ id: 's', job, when: 'every 100ms' });
    await expect.poll(() => slots.length).toBeGreaterThan(0);
    const { runCount, state } = await producer.schedules.pause('s', { note: 'Migration' });
    await expect
      .poll(async () => (await history('s')).at(-1))
      .toMatchObject({
        status: 'skipped',
        reason: 'The schedule was paused: Migration',
        count: expect.any(Number),
      });
    await expect.poll(() => producer.schedules.get('s')).toMatchObject({ running: false });
    expect([state, slots.length]).toEqual(['paused', runCount]);
    const { nextRunAt } = await producer.schedules.resume('s');
    await expect.poll(() => slots.length).toBeGreaterThan(runCount);
    expect(slots[runCount]).toBeGreaterThanOrEqual(nextRunAt.getTime());
    expectNoGap(await history('s'), 100);
  });

  test('with an end time resumes by itself', async () => {
    const { producer, work } = setUp();
    const { job, slots } = recordingJob();
    await producer.schedules.set({ id: 's', job, when: 'every 100ms' });
    const { pause } = await producer.schedules.pause('s', { for: 400 });
    await work([job]);
    await expect.poll(() => slots[0]).toBeGreaterThanOrEqual(pause.until.getTime());
  });

  test('follows pauseAfterFailures runs in a row', async () => {
    const { producer, work } = setUp();
    const { job, slots } = recordingJob(() => Promise.reject(new PermanentError('no')));
    await work([job]);
    await producer.schedules.set({ id: 's', job, when: 'every 100ms', pauseAfterFailures: 2 });
    await expect
      .poll(() => producer.schedules.get('s'))
      .toMatchObject({ state: 'paused', failures: 2 });
    expect(slots).toHaveLength(2);
  });
});

test('a slot does not start once its schedule is removed, although it was in its queue', async () => {
  const { producer, work, another } = setUp();
  const { job, slots } = recordingJob();
  await another().start();
  const { nextRunAt } = await producer.schedules.set({ id: 's', job, when: 'every 300ms' });
  await expect.poll(async () => (await producer.runs.list()).items).toHaveLength(1);
  await producer.schedules.remove('s');
  await work([job]);
  await (await producer.enqueue(job, null, { at: new Date(+nextRunAt + 50) })).result();
  expect(slots).toEqual([+nextRunAt + 50]);
  expect(await producer.schedules.get('s')).toBeUndefined();
});

test('a schedule that is edited from hourly to a short interval runs at the new interval', async () => {
  const { producer, work } = setUp();
  const { job, slots } = recordingJob();
  await work([job]);
  await producer.schedules.set({ id: 's', job, when: 'every 1h' });
  await producer.schedules.set({ id: 's', job, when: 'every 100ms' });
  await expect.poll(() => slots.length).toBeGreaterThan(1);
});

test('runNow, immediately and backfill make runs that use no slot and none of the limit', async () => {
  const { producer, work, history } = setUp();
  const { job, slots } = recordingJob(() => 'done');
  await work([job]);
  await producer.schedules.set({ id: 's', job, when: '0 0 1 1 *', limit: 1, immediately: true });
  expect(await (await producer.schedules.runNow('s')).result()).toBe('done');
  expect(await producer.schedules.backfill('s', { from: '2020-01-01', to: '2022-01-01' })).toEqual({
    count: 3,
  });
  await expect.poll(async () => withStatus(await history('s'), 'succeeded')).toHaveLength(5);
  expect(slots.slice(2)).toEqual([2020, 2021, 2022].map((year) => Date.UTC(year, 0, 1)));
  const triggers = (await history('s')).map(({ trigger }) => trigger);
  expect(triggers.sort()).toEqual(['backfill', 'backfill', 'backfill', 'immediate', 'manual']);
  expect(await producer.schedules.get('s')).toMatchObject({ state: 'active', runCount: 5 });
});

test("a run from runNow waits for the schedule's active run", async () => {
  const { producer, work, bull } = setUp();
  const { open, opened } = latch();
  const { job, slots } = recordingJob(() => opened);
  await work([job]);
  await producer.schedules.set({ id: 's', job, when: '@yearly', immediately: true });
  await expect.poll(() => slots).toHaveLength(1);
  const run = await producer.schedules.runNow('s');
  await expect.poll(() => bull((queue) => queue.getDelayedCount())).toBe(1);
  expect((await producer.queues.list()).items[0].counts).toMatchObject({ waiting: 1, delayed: 0 });
  expect(await run.get()).toMatchObject({
    status: 'waiting',
    reason: 'It waits for an earlier run to end.',
  });
  open();
  expect(await run.wait()).toMatchObject({ status: 'succeeded', trigger: 'manual' });
});

test('runNow for a tag spaces its runs by the gap', async () => {
  const { producer, work } = setUp();
  const { job, slots } = recordingJob();
  await work([job]);
  await producer.schedules.setMany(
    ['a', 'b', 'c'].map((id) => ({ id, job, when: '@yearly', tags: id === 'c' ? [] : ['t'] })),
  );
  const runs = await producer.schedules.runNow({ tag: 't' }, { gap: 150 });
  const records = await Promise.all(runs.map((run) => run.wait()));
  expect(records).toMatchObject([{ status: 'succeeded' }, { status: 'succeeded' }]);
  expect(records[1].dueAt - records[0].dueAt).toBe(150);
  // Once both are due, either may start first.
  expect(slots.toSorted()).toEqual(records.map(({ dueAt }) => +dueAt));
});

test("retrying a schedule's failed run reopens its record", async () => {
  const { producer, work, history } = setUp();
  const { job } = recordingJob(({ attempt }) =>
    attempt === 1 ? Promise.reject(new PermanentError('no')) : 'ok',
  );
  await work([job]);
  await producer.schedules.set({ id: 's', job, when: 'every 100ms', limit: 1 });
  await expect.poll(async () => (await history('s')).at(-1)?.status).toBe('failed');
  const { runId, dueAt } = (await history('s')).at(-1);
  await producer.runs.open(runId).wait();
  expect(await (await producer.runs.retry(runId)).result()).toBe('ok');
  const records = (await history('s')).filter((record) => record.runId);
  expect(records).toMatchObject([{ status: 'succeeded', runId, dueAt, attempts: 2 }]);
});

test("cancelling a schedule's running run records why, and the schedule continues", async () => {
  const { producer, work, history } = setUp();
  const { job, slots } = recordingJob((ctx) =>
    slots.length === 1 ? untilAborted(ctx.signal) : undefined,
  );
  await work([job]);
  await producer.schedules.set({ id: 's', job, when: 'every 100ms', limit: 2 });
  await expect.poll(() => slots).toHaveLength(1);
  const [{ runId }] = withStatus(await history('s'), 'running');
  await producer.runs.cancel(runId, { reason: 'Wrong data' });
  await expect
    .poll(async () => (await history('s')).filter((one) => one.runId))
    .toMatchObject([{ status: 'cancelled', reason: 'Wrong data' }, { status: 'succeeded' }]);
});

test('reschedule moves only the next run', async () => {
  const { producer, work } = setUp();
  const { job, slots } = recordingJob();
  await work([job]);
  const { nextRunAt: moved } = await producer.schedules.set({ id: 's', job, when: 'every 1h' });
  const { nextRunAt } = await producer.schedules.reschedule('s', { delay: 100 });
  await expect.poll(() => slots).toEqual([nextRunAt.getTime()]);
  expect((await producer.schedules.get('s')).nextRunAt).toEqual(new Date(+moved + 3_600_000));
});

test("a handler that reschedules in its schedule's last run logs a warning, and succeeds", async () => {
  const { work, statuses, logs } = setUp();
  const { job } = recordingJob(({ schedule }) => schedule.reschedule({ delay: '1h' }));
  await work([job], {
    schedules: [{ id: 's', job, when: 'every 100ms', limit: 1, missed: 'all' }],
  });
  await expect.poll(() => statuses('s')).toContain('succeeded');
  expect(logs.map(({ message }) => message)).toContainEqual(
    expect.stringMatching(/^The next run was not moved.*its limit/),
  );
});

test('a handler can reschedule its own schedule, and end it', async () => {
  const { producer, work } = setUp();
  const { job, slots } = recordingJob(({ schedule }) =>
    slots.length === 1 ? schedule.reschedule({ delay: 50 }) : schedule.end(),
  );
  await work([job]);
  await producer.schedules.set({
    id: 's',
    job,
    when: 'every 1h',
    immediately: true,
    overlap: 'queue',
  });
  await expect
    .poll(() => producer.schedules.get('s'))
    .toMatchObject({ state: 'finished', runCount: 2 });
});

test('a delay after each run counts from the end of the last run, whatever its outcome', async () => {
  const { producer, work, history } = setUp();
  const { job } = recordingJob(() => Promise.reject(new PermanentError('no')));
  await work([job]);
  await producer.schedules.set({ id: 's', job, when: 'every 150ms after finish', limit: 3 });
  await expect.poll(async () => withStatus(await history('s'), 'failed')).toHaveLength(3);
  const [a, b, c] = await history('s');
  expect([b.dueAt - a.finishedAt, c.dueAt - b.finishedAt]).toEqual([150, 150]);
});

test('a list of one-time slots runs each once, and tells the handler which it is', async () => {
  const { producer, work } = setUp();
  const waves = [];
  const { job } = recordingJob(({ schedule }) => void waves.push([schedule.wave, schedule.waves]));
  await work([job]);
  await producer.schedules.set({
    id: 's',
    job,
    when: ['at 2020-01-02T00:00', 'at 2020-01-01T00:00', '@yearly'],
    except: '2020-01-03..2026-01-01',
  });
  await producer.schedules.backfill('s', { from: '2019-12-31', to: '2020-06-01' });
  await expect
    .poll(() => waves)
    .toEqual([
      [2, 3],
      [1, 3],
    ]);
});

test('jitter delays the start, and leaves dueAt as the slot', async () => {
  const { producer, work } = setUp();
  const late = [];
  const { job, slots } = recordingJob((ctx) => void late.push(Date.now() - ctx.dueAt));
  await work([job]);
  const all = await producer.schedules.setMany(
    [...'abcdefghijklmnop'].map((id) => ({
      id,
      job,
      when: 'every 500ms',
      jitter: 400,
      limit: 1,
      missed: 'all',
    })),
  );
  await expect.poll(() => slots).toHaveLength(16);
  expect(new Set(slots)).toEqual(new Set(all.map(({ nextRunAt }) => +nextRunAt)));
  expect(Math.max(...late)).toBeGreaterThan(100);
});

describe('a custom rule', () => {
  const tenths = (after) => new Date(Math.floor(+after / 100) * 100 + 100);

  test('is left to a ticker that has it', async () => {
    const { producer, work, another } = setUp();
    const { job, slots } = recordingJob();
    await work([job]);
    const ruler = another({ rules: { tenths } });
    await ruler.schedules.set({ id: 's', job, when: 'rule tenths', limit: 3 });
    await ruler.start();
    await expect.poll(() => slots.map((slot) => slot % 100)).toEqual([0, 0, 0]);
    expect((await producer.schedules.get('s')).state).not.toBe('broken');
  });

  test('that throws breaks only its own schedule', async () => {
    const { work } = setUp();
    const { job, slots } = recordingJob();
    const rules = { bad: (after) => (slots.length > 0 ? JSON.parse('{') : tenths(after)) };
    const { producer } = await work([job], { rules });
    await producer.schedules.setMany([
      { id: 'bad', job, when: 'rule bad' },
      { id: 'good', job, when: 'every 100ms', limit: 4 },
    ]);
    await expect.poll(() => producer.schedules.counts()).toMatchObject({ broken: 1, finished: 1 });
    expect((await producer.schedules.get('bad')).reason).toMatch(/"bad"/);
  });
});

describe('schedules that a worker declares', () => {
  test('follow the latest worker, and are removed only once no live worker declares them', async () => {
    const { producer, work } = setUp();
    const { job } = recordingJob();
    const declaring = (...schedules) =>
      work([job], { source: 'app', schedules: schedules.map(([id, when]) => ({ id, job, when })) });
    const all = async () =>
      (await producer.schedules.list()).items.map(({ id, when }) => [id, when]);
    const old = await declaring(['a', '@daily'], ['b', '@daily']);
    await declaring(['a', '@hourly'], ['c', '@daily']);
    expect(await all()).toEqual([
      ['a', '@hourly'],
      ['b', '@daily'],
      ['c', '@daily'],
    ]);
    await old.stop();
    expect(await all()).toEqual([
      ['a', '@hourly'],
      ['c', '@daily'],
    ]);
  });

  test('run @reboot once on each worker that starts', async () => {
    const { work } = setUp();
    const seen = [];
    const { job } = recordingJob(({ shared }) => void seen.push(shared));
    const start = (shared, more) =>
      work([job], { shared, schedules: [{ id: 's', job, when: '@reboot' }], ...more });
    await Promise.all([start('a'), start('b'), start('reloaded', { reboot: false })]);
    await expect.poll(() => seen.toSorted()).toEqual(['a', 'b']);
  });

  test('are not set while scheduling is off, and one-off runs still work', async () => {
    const { producer, work } = setUp();
    const { job } = recordingJob(() => 1);
    await work([job], { scheduling: false, schedules: [{ id: 's', job, when: 'every 100ms' }] });
    expect(await (await producer.enqueue(job)).result()).toBe(1);
    expect(await producer.schedules.get('s')).toBeUndefined();
  });
});

test('handles report on one-off and repeating work, and can stop it', async () => {
  const { producer, work } = setUp();
  const { job, slots } = recordingJob();
  await work([job]);
  const later = await producer.after('1h', job);
  expect(await later.timeLeft()).toBeGreaterThan(3_500_000);
  expect([await later.isActive(), later.createdAt]).toEqual([true, expect.any(Date)]);
  await later.stop();
  expect([await later.isActive(), await later.nextRunAt()]).toEqual([false, undefined]);
  await (await producer.at(new Date(), job)).wait();
  await (await producer.every(100, job, undefined, { limit: 2 })).wait();
  expect(slots).toHaveLength(3);
  const endless = await producer.every('1h', job);
  expect((await producer.every('1h', job)).id).toBe(endless.id);
  await endless.stop();
  expect(await endless.isActive()).toBe(false);
});
