// Tests the rows of docs/go-schedulers.md that no package's own tests cover.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, isSlot, nextRuns, PermanentError, previousRuns } from 'duly';
import { startBoard } from 'duly/board';
import { describe, expect, onTestFinished, test } from 'vitest';
import { latch, setUp } from './support/duly.ts';

const from = '2026-01-01T00:00Z';
const echo = defineJob({ name: 'echo', run: (input) => input });
const yearly = (id, more = {}) => ({ id, job: echo, when: '@yearly', ...more });

function expectFirstSlots(slots, options = {}) {
  for (const [when, slot] of Object.entries(slots)) {
    const found = nextRuns({ when, ...options }, { from, count: 1 });
    expect([when, found]).toEqual([when, [new Date(`${slot}Z`)]]);
  }
}

async function openBoard({ redis, prefix, logger }) {
  const board = await startBoard({ redis, prefix, logger, port: 0 });
  onTestFinished(() => board.stop());
  async function call(path, method = 'GET', body = undefined) {
    const headers = { 'Content-Type': 'application/json' };
    return (await fetch(board.url + path, { method, headers, body: JSON.stringify(body) })).json();
  }
  return { call, stop: () => board.stop() };
}

describe('when', () => {
  test('cron takes five, six or seven fields, with ?, L, W and #', () => {
    expectFirstSlots({
      '30 9 * * *': '2026-01-01T09:30',
      '15 30 9 * * ?': '2026-01-01T09:30:15',
      '0 0 9 1 1 ? 2030': '2030-01-01T09:00',
      '0 0 L * *': '2026-01-31T00:00',
      '0 0 3W * *': '2026-01-02T00:00',
      '0 0 ? * FRI#3': '2026-01-16T00:00',
    });
  });

  test('descriptors name periods and weekdays, and @every gives a rate', () => {
    expectFirstSlots({
      '@minutely': '2026-01-01T00:01',
      '@hourly': '2026-01-01T01:00',
      '@daily': '2026-01-02T00:00',
      '@monday': '2026-01-05T00:00',
      '@every 1h30m': '2026-01-01T01:30',
    });
  });

  test('a rule may bring its own zone', () => {
    expectFirstSlots({ 'CRON_TZ=Asia/Tokyo 0 6 * * *': '2026-01-01T21:00' });
  });

  test('a rate of zero and a zone with no rule are refused', () => {
    for (const when of ['@every 0s', 'CRON_TZ=', 'CRON_TZ=UTC']) {
      expect(() => nextRuns({ when })).toThrow(
        expect.objectContaining({ name: 'DulyError', message: expect.stringContaining(when) }),
      );
    }
  });

  test('both day fields can be made to match', () => {
    expectFirstSlots({ '0 0 13 * FRI': '2026-01-02T00:00' });
    expectFirstSlots({ '0 0 13 * FRI': '2026-02-13T00:00' }, { days: 'both' });
  });

  test('phrases give daily, weekly and monthly slots', () => {
    expectFirstSlots({
      'every day at 10:30': '2026-01-01T10:30',
      'every week on mon,fri at 09:00': '2026-01-02T09:00',
      'every month on 15,-1 at 08:00': '2026-01-15T08:00',
    });
  });

  test('a rate starts at a given time, or at midnight if given a date', () => {
    expectFirstSlots({ 'every 7h': '2026-03-01T09:15' }, { startAt: '2026-03-01T09:15' });
    expectFirstSlots(
      { 'every 7h': '2026-02-28T23:00' },
      { startAt: '2026-03-01', timezone: 'Europe/Berlin' },
    );
  });

  test('the slots around an instant are listed, and an instant is or is not one', () => {
    const schedule = { when: '0 9 * * *' };
    const days = (dates) => dates.map((date) => date.getUTCDate());
    expect(days(nextRuns(schedule, { from, count: 3 }))).toEqual([1, 2, 3]);
    expect(days(previousRuns(schedule, { from, count: 2 }))).toEqual([31, 30]);
    expect(['09:00', '09:01'].map((time) => isSlot(schedule, `2026-01-05T${time}`))).toEqual([
      true,
      false,
    ]);
  });
});

describe('schedules', () => {
  test('are added, edited and removed while a worker runs, which gets their input', async () => {
    const { producer, work } = setUp();
    const inputs = [];
    await work([defineJob({ name: 'note', run: (input) => void inputs.push(input) })]);
    await producer.schedules.set({ id: 's', job: 'note', input: 1, when: 'every 100ms' });
    await expect.poll(() => inputs).toContain(1);
    await producer.schedules.set({ id: 's', job: 'note', input: 2, when: 'every 150ms' });
    await expect.poll(() => inputs).toContain(2);
    expect(await producer.schedules.remove('s')).toEqual({ count: 1 });
    expect(await producer.schedules.get('s')).toBeUndefined();
  });

  test('can all be run with a gap between, counted and cleared', async () => {
    const {
      producer: { schedules },
      work,
    } = setUp();
    await work([echo], { schedules: [yearly('a', { input: 1 }), yearly('b', { input: 2 })] });
    const runs = await schedules.runNow({ all: true }, { gap: 100 });
    const [first, second] = await Promise.all(runs.map((run) => run.wait()));
    expect([first.result, second.result]).toEqual([1, 2]);
    expect(second.startedAt - first.dueAt).toBeGreaterThanOrEqual(100);
    expect((await schedules.counts()).total).toBe(2);
    await schedules.remove({ all: true });
    expect((await schedules.counts()).total).toBe(0);
  });

  test('have a history that comes in pages, newest first', async () => {
    const {
      producer: { schedules },
      work,
    } = setUp();
    await work([echo], { schedules: [yearly('s')] });
    const ids = [];
    for (let n = 0; n < 3; n++) ids.unshift((await (await schedules.runNow('s')).wait()).runId);
    const first = await schedules.history('s', { limit: 2 });
    const second = await schedules.history('s', { limit: 2, cursor: first.cursor });
    expect([first.items.length, second.cursor]).toEqual([2, undefined]);
    expect([...first.items, ...second.items].map(({ runId }) => runId)).toEqual(ids);
  });

  test('are sorted by state, last run and duration, in pages', async () => {
    const {
      producer: { schedules },
      work,
    } = setUp();
    const job = defineJob({ name: 'nap', run: (ms) => sleep(ms) });
    await work([job]);
    await schedules.setMany([
      yearly('a', { when: 'at 2020-01-01' }),
      yearly('b', { job, input: 0 }),
      yearly('c', { job, input: 0 }),
      yearly('d'),
    ]);
    await schedules.pause('d');
    const took = async (id) => {
      await (await schedules.runNow(id)).wait();
      const { startedAt, finishedAt } = (await schedules.get(id)).lastRun;
      return finishedAt - startedAt;
    };
    await schedules.set(yearly('c', { job, input: (await took('b')) + 50 }));
    await took('c');
    async function order(sort) {
      const first = await schedules.list({ sort, limit: 3 });
      const second = await schedules.list({ sort, limit: 3, cursor: first.cursor });
      return [...first.items, ...second.items].map(({ id }) => id).join('');
    }
    expect([await order('state'), await order('duration')]).toEqual(['dbca', 'cbad']);
    expect(await order('lastRun')).toBe('cbad');
    await took('b');
    expect(await order('lastRun')).toBe('bcad');
    await expect(schedules.list({ sort: 'duration', scanLimit: 3 })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
    });
  });
});

describe('over HTTP', () => {
  test('a schedule outlives the board and the worker, with its last run, next run and count', async () => {
    const kit = setUp();
    const first = await openBoard(kit);
    await first.call('/api/schedules/s', 'PUT', {
      job: 'echo',
      when: 'at 2100-01-01',
      immediately: true,
    });
    await (await kit.work([echo], { once: true })).stopped;
    await first.stop();
    expect(await (await openBoard(kit)).call('/api/schedules/s')).toMatchObject({
      lastRun: { status: 'succeeded' },
      nextRunAt: '2100-01-01T00:00:00.000Z',
      runCount: 1,
    });
  });

  test('the list says which schedules are running, have succeeded, have failed or are broken', async () => {
    const fail = () => {
      throw new PermanentError('no');
    };
    const kit = setUp({ rules: { fail } });
    const { opened } = latch();
    const acts = { fail, hang: () => opened, succeed() {} };
    const job = defineJob({ name: 'act', run: (act) => acts[act]() });
    const schedules = Object.keys(acts).map((id) =>
      yearly(id, { job, input: id, immediately: true }),
    );
    await kit.work([job], {
      schedules: [...schedules, yearly('unworkable', { when: 'rule fail' })],
    });
    const { call } = await openBoard(kit);
    await expect
      .poll(async () => (await call('/api/schedules')).items)
      .toMatchObject([
        { id: 'fail', state: 'active', lastRun: { status: 'failed' } },
        { id: 'hang', state: 'active', running: true },
        { id: 'succeed', state: 'active', lastRun: { status: 'succeeded' } },
        { id: 'unworkable', state: 'broken', reason: expect.stringContaining('fail') },
      ]);
  });
});

describe('a worker', () => {
  test('goes on after a handler throws, and says so to your own logger', async () => {
    const { producer, work, logs } = setUp();
    const job = defineJob({ name: 'job', retry: { attempts: 1 }, run: (input) => input.a.b });
    await work([job], { concurrency: 1 });
    const [bad, good] = await producer.enqueueMany([
      { job, input: {} },
      { job, input: { a: { b: 1 } } },
    ]);
    expect([(await bad.wait()).error.name, await good.result()]).toEqual(['TypeError', 1]);
    expect(logs).toContainEqual(expect.objectContaining({ level: 'error', runId: bad.id }));
  });

  test('with once does what is due, leaves the rest, and stops', async () => {
    const { producer, work, statuses } = setUp();
    await producer.schedules.set(yearly('s'));
    await producer.schedules.reschedule('s', { delay: 0 });
    await expect.poll(() => statuses('s')).toEqual(['waiting']);
    const later = await producer.enqueue(echo, 1, { delay: '1h' });
    await (await work([echo], { once: true })).stopped;
    expect([await statuses('s'), (await later.get()).status]).toEqual([['succeeded'], 'delayed']);
  });

  test('that is full leaves runs waiting, and they are counted', async () => {
    const { producer, work } = setUp();
    const { opened } = latch();
    await work([defineJob({ name: 'job', run: () => opened })], { concurrency: 1 });
    await producer.enqueueMany(Array(3).fill({ job: 'job' }));
    await expect
      .poll(async () => (await producer.queues.list()).items)
      .toMatchObject([{ counts: { running: 1, waiting: 2 } }]);
  });

  test('trims finished runs to what keep allows', async () => {
    const { producer, work } = setUp();
    await producer.enqueueMany([1, 2, 3].map((input) => ({ job: echo, input })));
    await (await work([echo], { once: true, keep: { completed: { count: 2 } } })).stopped;
    expect((await producer.runs.list()).items).toMatchObject(
      Array(2).fill({ status: 'succeeded' }),
    );
  });
});
