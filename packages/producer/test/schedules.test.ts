import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { setUp } from '../../../test/support/duly.ts';

const report = defineJob({ name: 'report', input: z.object({ team: z.string() }), run() {} });
const daily = (id, overrides = {}) => ({ id, job: 'report', when: '@daily', ...overrides });
const ids = ({ items }) => items.map(({ id }) => id);

describe('a schedule', () => {
  test('reads back with its options and its status, and can be set again as it was read', async () => {
    const { producer } = setUp();
    const options = {
      id: 'weekly: a/b {é}',
      description: 'For ops',
      input: { team: 'ops' },
      when: '0 9 * * MON',
      timezone: 'Europe/Berlin',
      tags: ['reports'],
      startAt: new Date('2100-01-01T00:00:00Z'),
      jitter: '30s',
      except: ['2100-01-04'],
    };
    await producer.schedules.set({ ...options, job: report });
    const schedule = await producer.schedules.get(options.id);
    expect(schedule).toEqual({
      ...options,
      job: 'report',
      queue: 'default',
      createdAt: expect.any(Date),
      state: 'active',
      running: false,
      nextRunAt: new Date('2100-01-11T08:00:00Z'),
      runCount: 0,
      failures: 0,
    });
    expect(await producer.schedules.set(schedule)).toEqual({ ...schedule, warnings: [] });
  });

  test("takes the producer's zone if it names none", async () => {
    const { producer } = setUp({ timezone: 'Asia/Tokyo' });
    const { timezone, nextRunAt } = await producer.schedules.set(daily('a'));
    expect([timezone, nextRunAt.getUTCHours()]).toEqual(['Asia/Tokyo', 15]);
  });

  test('takes the zone that all its rules name, and reads endAt in that zone', async () => {
    const { producer } = setUp({ timezone: 'Asia/Tokyo' });
    const when = 'CRON_TZ=America/New_York 0 22 * * *';
    const dates = { startAt: '2099-01-31', endAt: '2099-01-31' };
    const set = (overrides) =>
      producer.schedules.set({ ...daily('a'), when, ...dates, ...overrides });
    expect(await set({})).toMatchObject({
      timezone: 'America/New_York',
      nextRunAt: new Date('2099-02-01T03:00Z'),
      endAt: new Date('2099-02-01T04:59:59.999Z'),
    });
    expect((await set({ timezone: 'UTC' })).timezone).toBe('UTC');
    expect((await set({ when: [when, '@daily'] })).timezone).toBe('Asia/Tokyo');
  });

  test('stays paused after an edit, and counts intervals from the same start', async () => {
    const { schedules } = setUp().producer;
    const { createdAt } = await schedules.set(daily('a', { when: 'every 1h' }));
    await schedules.pause('a', { note: 'Hold on' });
    expect(await schedules.set(daily('a', { when: 'every 2h' }))).toMatchObject({
      state: 'paused',
      pause: { note: 'Hold on' },
    });
    expect((await schedules.resume('a')).nextRunAt - createdAt).toBe(7_200_000);
  });

  test('whose slots are all past is stored as finished, with a warning', async () => {
    const { producer, logs } = setUp();
    const { state, warnings } = await producer.schedules.set(
      daily('a', { when: 'at 2020-01-01T09:00' }),
    );
    expect([state, warnings]).toEqual(['finished', [expect.stringContaining('no slot left')]]);
    expect(logs).toContainEqual({ level: 'warn', scheduleId: 'a', message: warnings[0] });
  });
});

describe('bad input is refused before anything is stored', () => {
  test.each([
    [{ id: ' ' }, 'EMPTY_ID', /id is empty/],
    [{ id: 'x'.repeat(201) }, 'LIMIT_EXCEEDED', /200 characters/],
    [{ when: '5 4 * *' }, 'INVALID_WHEN', /5 4 \* \*/],
    [{ timezone: 'Europe/Berln' }, 'INVALID_TIMEZONE', /Europe\/Berlin/],
    [{ jitter: 'soon' }, 'INVALID_DURATION', /jitter/],
    [{ overlap: 'qeue' }, 'INVALID_OPTION', /Did you mean "queue"/],
    [{ timeZone: 'UTC' }, 'UNKNOWN_OPTION', /Did you mean "timezone"/],
    [{ startAt: '2100-02-01', endAt: '2100-01-01' }, 'INVALID_OPTION', /endAt/],
    [{ when: 'rule payday' }, 'UNKNOWN_RULE', /payday/],
    [{ job: report, input: { team: 1 } }, 'INVALID_INPUT', /input\.team/],
    [{ input: { at: new Map() } }, 'INVALID_INPUT', /input\.at is of the class Map/],
  ])('a schedule with %o is refused', async (overrides, code, message) => {
    const { schedules } = setUp().producer;
    const error = { code, message: expect.stringMatching(message) };
    const list = [daily('good'), daily('a', overrides)];
    await expect(schedules.set(list[1])).rejects.toMatchObject(error);
    await expect(schedules.setMany(list)).rejects.toMatchObject(error);
    await expect(schedules.sync(list, { source: 'app' })).rejects.toThrow(
      /^(Entry 1|Schedule "a")/,
    );
    await expect(schedules.import(list)).rejects.toMatchObject(error);
    expect((await schedules.counts()).total).toBe(0);
  });

  test.each([
    [[report, { team: 1 }], 'INVALID_INPUT'],
    [['job', () => {}], 'INVALID_INPUT'],
    [['job', 1n], 'INVALID_INPUT'],
    [['job', null, { delay: 'later' }], 'INVALID_DURATION'],
    [['job', null, { at: '01/02/2027' }], 'INVALID_DATE'],
    [['job', null, { delay: 1, at: new Date() }], 'INVALID_OPTION'],
    [['job', null, { priority: 1_000_001 }], 'INVALID_OPTION'],
    [['job', null, { dealy: 1 }], 'UNKNOWN_OPTION'],
    [['job', null, { id: 'bullmq#5' }], 'INVALID_ID'],
    [[''], 'EMPTY_ID'],
  ])('a run with %o is refused', async ([job, input, options], code) => {
    const { producer } = setUp();
    await expect(producer.enqueue(job, input, options)).rejects.toMatchObject({ code });
    await expect(
      producer.enqueueMany([{ job: 'good' }, { job, input, ...options }]),
    ).rejects.toThrow(/^Entry 1/);
    expect((await producer.runs.list()).items).toEqual([]);
  });

  test('after and at require a time, and refuse a second one in the options', async () => {
    const { producer } = setUp();
    await expect(producer.after(undefined, 'job')).rejects.toThrow('The delay must be a duration');
    await expect(producer.at(undefined, 'job')).rejects.toThrow('The time must be a date');
    await expect(producer.after('1h', 'job', null, { delay: 5 })).rejects.toThrow(
      'after has no option "delay"',
    );
    expect((await producer.runs.list()).items).toEqual([]);
  });

  test('the errors of backfill and reschedule name only the options that were given', async () => {
    const { schedules } = setUp().producer;
    await schedules.set(daily('a'));
    await expect(schedules.backfill('a', { from: '2100-01-01' })).rejects.toThrow('in the future');
    await expect(schedules.reschedule('a', { at: 0, delay: 0 })).rejects.toThrow('not both');
    const at = new Date(Date.now() + 30_000);
    expect((await schedules.reschedule('a', { at, delay: undefined })).nextRunAt).toEqual(at);
  });

  test('reschedule refuses a time after endAt or within a pause', async () => {
    const { schedules } = setUp().producer;
    await schedules.set(daily('a', { endAt: '2100-01-01' }));
    await expect(schedules.reschedule('a', '2100-01-02')).rejects.toThrow('after its endAt');
    const { nextRunAt } = await schedules.pause('a', { for: '1h' });
    await expect(schedules.reschedule('a', { delay: '1m' })).rejects.toThrow(
      'before its pause ends',
    );
    expect((await schedules.get('a')).nextRunAt).toEqual(nextRunAt);
  });

  test('an unknown id and a duplicate id each have their own error code', async () => {
    const { schedules } = setUp().producer;
    await schedules.create(daily('a'));
    await expect(schedules.create(daily('a'))).rejects.toMatchObject({ code: 'SCHEDULE_EXISTS' });
    for (const call of ['pause', 'resume', 'remove', 'runNow']) {
      await expect(schedules[call]('b')).rejects.toMatchObject({ code: 'SCHEDULE_NOT_FOUND' });
    }
    expect(await schedules.get('b')).toBeUndefined();
  });

  test('a delay after each run and @reboot cannot be backfilled', async () => {
    const { schedules } = setUp().producer;
    for (const when of ['every 5m after finish', '@reboot']) {
      await schedules.set(daily('a', { when }));
      await expect(schedules.backfill('a', { from: '2020-01-01' })).rejects.toMatchObject({
        code: 'INVALID_STATE',
      });
    }
  });
});

describe('many schedules', () => {
  async function fourSchedules() {
    const { schedules } = setUp().producer;
    await schedules.setMany([
      daily('a', { when: 'every 3h', tags: ['x'] }),
      daily('b', { when: 'every 1h', tags: ['x', 'y'], description: 'Billing run' }),
      daily('c', { when: 'every 2h', job: 'backup' }),
      daily('d', { when: 'at 2020-01-01T00:00' }),
    ]);
    return schedules;
  }

  test('are listed by filter, by id or next run, and in pages', async () => {
    const schedules = await fourSchedules();
    expect(ids(await schedules.list({ tag: 'x' }))).toEqual(['a', 'b']);
    expect(ids(await schedules.list({ state: 'finished' }))).toEqual(['d']);
    expect(ids(await schedules.list({ job: 'backup' }))).toEqual(['c']);
    expect(ids(await schedules.list({ text: 'BILL' }))).toEqual(['b']);
    for (const [sort, order] of [
      ['id', 'abcd'],
      ['nextRunAt', 'bcad'],
    ]) {
      const first = await schedules.list({ sort, limit: 3 });
      const second = await schedules.list({ sort, limit: 3, cursor: first.cursor });
      expect([[...ids(first), ...ids(second)].join(''), second.cursor]).toEqual([order, undefined]);
    }
    expect((await schedules.next()).id).toBe('b');
  });

  test('are paused, resumed and removed by tag or all together, and counted', async () => {
    const schedules = await fourSchedules();
    expect(await schedules.pause({ tag: 'x' })).toEqual({ count: 2 });
    expect(await schedules.counts()).toEqual({
      active: 1,
      paused: 2,
      finished: 1,
      broken: 0,
      total: 4,
    });
    expect(await schedules.pause({ all: true })).toEqual({ count: 3 });
    expect(await schedules.resume({ all: true })).toEqual({ count: 3 });
    expect(await schedules.remove({ tag: 'y' })).toEqual({ count: 1 });
    expect(await schedules.remove({ tag: 'unused' })).toEqual({ count: 0 });
    expect(await schedules.remove({ all: true })).toEqual({ count: 3 });
    expect(ids(await schedules.list())).toEqual([]);
  });
});

describe('sync', () => {
  test("makes one source's schedules equal to the list, and leaves other schedules alone", async () => {
    const { schedules } = setUp().producer;
    await schedules.set(daily('own'));
    await schedules.sync([daily('a'), daily('b'), daily('c')], { source: 'app' });
    const list = [daily('a'), daily('b', { when: '@hourly' }), daily('d')];
    const result = {
      added: ['d'],
      changed: ['b'],
      removed: ['c'],
      diff: { b: { when: { from: '@daily', to: '@hourly' } } },
    };
    expect(await schedules.sync(list, { source: 'app', dryRun: true })).toEqual(result);
    expect(ids(await schedules.list())).toEqual(['a', 'b', 'c', 'own']);
    expect(await schedules.sync(list, { source: 'app' })).toEqual(result);
    expect(ids(await schedules.list())).toEqual(['a', 'b', 'd', 'own']);
    expect(await schedules.sync(list, { source: 'app' })).toEqual({
      added: [],
      changed: [],
      removed: [],
      diff: {},
    });
  });

  test('refuses an id that another source owns, and changes nothing', async () => {
    const { schedules } = setUp().producer;
    await schedules.sync([daily('a')], { source: 'app' });
    await expect(
      schedules.sync([daily('b'), daily('a')], { source: 'other' }),
    ).rejects.toMatchObject({ code: 'SCHEDULE_OWNED' });
    expect(ids(await schedules.list())).toEqual(['a']);
  });
});

test('an export, as JSON, imports elsewhere with nothing lost', async () => {
  const [from, to] = [setUp(), setUp()];
  const job = defineJob({ name: 'report', run() {} });
  await from.producer.schedules.sync(
    [
      daily('a', { tags: ['x'], input: { deep: [null, 'é'] }, endAt: '2100-01-01' }),
      daily('b', { when: 'every 100ms', limit: 2 }),
    ],
    { source: 'app' },
  );
  await from.producer.schedules.pause('a', { note: 'Later' });
  const worker = await from.work([job]);
  await expect
    .poll(() => from.producer.schedules.get('b'))
    .toMatchObject({ state: 'finished', running: false });
  await worker.stop();
  const text = JSON.stringify(await from.producer.schedules.export());
  expect(await to.producer.schedules.import(JSON.parse(text))).toEqual({
    added: ['a', 'b'],
    changed: [],
  });
  expect(await to.producer.schedules.list()).toEqual(await from.producer.schedules.list());
  expect(await to.history('b')).toEqual(await from.history('b'));
  expect(await to.producer.schedules.export()).toEqual(JSON.parse(text));
});

test('history is trimmed to keep.count, and can be searched for the record of one instant', async () => {
  const { producer, work, history } = setUp();
  await work([defineJob({ name: 'report', run() {} })]);
  await producer.schedules.set(daily('a', { keep: { count: 3 } }));
  const runs = [];
  for (let count = 0; count < 5; count++)
    runs.push(await (await producer.schedules.runNow('a')).wait());
  expect((await history('a')).map(({ runId }) => runId)).toEqual(
    runs.slice(2).map(({ runId }) => runId),
  );

  const { createdAt } = await producer.schedules.set(daily('b', { when: 'every 100ms' }));
  await producer.schedules.pause('b', { note: 'Audit' });
  await expect.poll(async () => (await history('b')).at(-1)?.count).toBeGreaterThan(2);
  const { dueAt } = (await history('b')).at(-1);
  expect(
    (await producer.schedules.history('b', { at: new Date(+dueAt + 100) })).items,
  ).toMatchObject([{ status: 'skipped', reason: 'The schedule was paused: Audit' }]);
  expect((await producer.schedules.history('b', { at: createdAt })).items).toEqual([]);
});

test('a closed producer rejects calls with CLOSED, and can be closed again', async () => {
  const { producer } = setUp();
  await producer.enqueue('job');
  await Promise.all([producer.close(), producer.close()]);
  await expect(producer.enqueue('job')).rejects.toMatchObject({ code: 'CLOSED' });
});

test('the runs that runNow adds count as created', async () => {
  const { schedules } = setUp().producer;
  await schedules.set(daily('a'));
  const runs = [await schedules.runNow('a'), ...(await schedules.runNow({ all: true }))];
  expect(runs.map(({ created }) => created)).toEqual([true, true]);
});

test('a wait that times out cancels nothing', async () => {
  const run = await setUp().producer.enqueue('job');
  await expect(run.result({ timeout: 20 })).rejects.toMatchObject({ code: 'WAIT_TIMED_OUT' });
  expect(await run.get()).toMatchObject({ status: 'waiting', reason: 'No worker is running.' });
});

test('history is trimmed to keep.age', async () => {
  const { producer, work, history } = setUp();
  await work([defineJob({ name: 'report', run() {} })]);
  await producer.schedules.set(daily('a', { keep: { age: 200 } }));
  expect((await (await producer.schedules.runNow('a')).wait()).status).toBe('succeeded');
  await expect.poll(() => history('a')).toEqual([]);
  expect((await producer.schedules.get('a')).lastRun.status).toBe('succeeded');
});
