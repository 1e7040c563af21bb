import { nextRuns } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch } from '../support/duly.ts';
import { isAtLeast, SOURCES, setUpOld } from './old-queue.ts';

const HOUR = 3_600_000;
const YEAR = 365 * 24 * HOUR;
const YEARLY = { pattern: '0 9 1 1 *', tz: 'UTC' };
const DAILY = { pattern: '0 9 * * *', tz: 'Asia/Tokyo' };
const times = (schedule, count, from = schedule.nextRunAt) =>
  nextRuns(schedule, { from, count }).map(Number);

/** BullMQ reads the clock twice as it adds a job, so the job is due a little after its slot. */
function expectNear(actual, expected) {
  expect(Math.abs(actual - expected)).toBeLessThan(10_000);
}

describe.each(SOURCES)('from BullMQ %s, a %s', (version, kind) => {
  const setUp = () => setUpOld(version, kind);

  test('keeps its input, priority, limit, zone, start and end, and warns of retries', async () => {
    const { add, duly, line, importOne, countRemaining, raw, key, dump, delayedUntil } = setUp();
    const bounds = { startDate: '2090-03-01T12:00Z', endDate: '2099-01-01T00:00Z', limit: 7 };
    const input = { team: 'ops', id: 7, list: [], big: 1234567890123456 };
    const opts = { attempts: 4, priority: 2, jobId: 'a:b' };
    const job = await add('report:daily', { ...DAILY, ...bounds }, input, opts);
    const due = await delayedUntil(job.id);

    const before = await dump();
    const trial = await duly(`${line} --dry-run`);
    expect(trial).toMatchObject({ code: 0, err: expect.stringMatching(/attempts and backoff/) });
    expect(trial.err).not.toMatch(/no option like/);
    expect(await dump()).toEqual(before);

    const schedule = await importOne();
    expectNear(schedule.nextRunAt, due);
    expect(schedule).toMatchObject({
      ...{ job: 'report:daily', input, priority: -2, limit: 7, when: DAILY.pattern },
      ...{ timezone: DAILY.tz, endAt: new Date(bounds.endDate) },
    });
    expect(await countRemaining()).toBe(0);
    expect(await raw.keys(key('repeat*'))).toEqual([]);
  });

  test('with a limit runs that many times in all, when it moves under a live worker', async () => {
    const { add, importOne, oldWorker, work, countRemaining, producer } = setUp();
    const runs = [];
    const { open, opened } = latch();
    await add('tick', { every: 200, limit: 6 });
    oldWorker(async () => runs.push('old') === 2 && opened);
    await expect.poll(() => runs.length).toBe(2);
    const { id, limit } = await importOne('--missed all --overlap queue');
    open();
    expect(limit).toBe(4);

    await work([{ name: 'tick', run: () => runs.push('duly') }]);
    await expect.poll(() => runs.length).toBe(6);
    await expect.poll(async () => (await producer.schedules.get(id)).state).toBe('finished');
    expect(runs).toEqual(['old', 'old', 'duly', 'duly', 'duly', 'duly']);
    expect(await countRemaining()).toBe(0);
  });

  const timings = [
    ['an interval', { every: YEAR }],
    ['an interval and immediately', { every: YEAR, immediately: true }],
    ['an interval and an offset', { every: YEAR, offset: 600_000 }],
    ['an interval and a start date', { every: YEAR, startDate: Date.UTC(2090, 0, 1, 0, 20) }],
    ['a pattern and immediately', { ...YEARLY, immediately: true }],
    ['a pattern and an offset', { ...YEARLY, offset: 600_000 }],
  ].filter(([, { offset, immediately }]) => {
    // 5.19 ignores an offset, but nothing in its queue distinguishes it from earlier versions. It
    // also repeats a pattern with `immediately` without a pause.
    return version !== '5.19.1' || !(offset || immediately);
  });
  test.each(timings)(
    'with %s is due when BullMQ has its next two jobs, or is refused',
    async (_what, repeat) => {
      const { add, duly, line, producer, queue, raw, key, history, ...old } = setUp();
      const job = await add('tick', repeat);
      const due = await old.delayedUntil(job.id);
      const keys = await old.dump();
      const { code, err } = await duly(line);
      const [schedule] = (await producer.schedules.list()).items;
      const [overdue] = schedule ? await history(schedule.id) : [];

      // Restoring BullMQ's keys shows what BullMQ would have done without the import.
      for (const [name, value] of keys) await raw.restore(name, 0, value, 'REPLACE');
      if (due) await (await queue.getJob(job.id)).promote();
      old.oldWorker(async () => {});
      await expect.poll(() => queue.getCompletedCount()).toBeGreaterThan(0);
      await expect.poll(() => queue.getDelayedCount()).toBe(1);
      const [successor] = await raw.zrange(key('delayed'), 0, 0);
      const dueNext = await old.delayedUntil(successor);

      if (code !== 0) {
        expect(isAtLeast(version, '5.81')).toBe(false);
        expect(err).toMatch(repeat.pattern ? /A Duly rule has no offset/ : /before its start date/);
        return;
      }
      const first = Number(overdue?.dueAt ?? schedule.nextRunAt);
      expectNear(first, due || job.timestamp);
      expectNear(times(schedule, 1, first)[0], dueNext);
    },
  );

  test('keeps the days that its version gives a pattern with */1', async () => {
    const { add, importOne } = setUp();
    await add('report', { pattern: '0 9 */1 * 1-5', tz: 'UTC' });
    const days = new Set(times(await importOne(), 14).map((time) => new Date(time).getUTCDay()));
    expect(days.size).toBe(isAtLeast(version, '6') ? 7 : 5);
  });

  test('is not brought back by a job that waits for a retry', async () => {
    const { add, importOne, oldWorker, queue, countRemaining } = setUp();
    const opts = { attempts: 2, backoff: { type: 'fixed', delay: HOUR } };
    const job = await add('flaky', { ...YEARLY, limit: 3 }, {}, opts);
    let attempts = 0;
    oldWorker(async () => ++attempts === 1 && Promise.reject(new Error('Once.')));
    await (await queue.getJob(job.id)).promote();
    await expect.poll(() => queue.getDelayedCount()).toBe(2);

    expect((await importOne()).limit).toBe(2);
    await (await queue.getJob(job.id)).promote();
    await expect.poll(() => queue.getCompletedCount()).toBe(1);
    expect(await countRemaining()).toBe(0);
  });

  test('that has used up its limit never runs again, even if its last job is gone', async () => {
    const { add, json, duly, line, oldWorker, queue, producer, raw, key } = setUp();
    await add('spent', { every: 200, limit: 2 });
    oldWorker(async () => {});
    await expect.poll(() => queue.getCompletedCount()).toBe(2);
    expect(await json(line)).toEqual({ moved: [], ended: [expect.any(String)] });

    const ids = await raw.zrange(key('completed'), 0, -1);
    await raw.del(key('completed'), ...ids.map(key));
    expect((await duly(line)).err).toMatch(/have ended|newest job is gone/);
    expect((await producer.schedules.list()).items).toEqual([]);
    expect(await raw.zcard(key('repeat'))).toBe(1);
  });
});

describe.each(['5.0.0', '5.9.0', '5.12.15', '5.81.6'])(
  'a repeatable job of BullMQ %s',
  (version) => {
    test.each(['mine', 'a:b:c'])('with the key %s keeps its input', async (key) => {
      const { add, importOne, countRemaining } = setUpOld(version);
      await add('report', { ...DAILY, key }, { team: 'ops' });
      expect(await importOne()).toMatchObject({ job: 'report', input: { team: 'ops' } });
      expect(await countRemaining()).toBe(0);
    });

    test('that shares its name with another becomes a schedule of its own', async () => {
      const { add, json, line, producer } = setUpOld(version);
      for (const jobId of ['a', 'b']) await add('report', DAILY, { jobId }, { jobId });
      await json(line);
      const { items } = await producer.schedules.list();
      expect(items.map(({ input }) => input.jobId).sort()).toEqual(['a', 'b']);
    });

    test('with utc is read in UTC, whatever its tz and --tz say', async () => {
      const { add, importOne } = setUpOld(version);
      await add('report', { ...DAILY, utc: true });
      expect((await importOne('--tz Europe/Paris')).timezone).toBe('UTC');
    });

    test('with nthDayOfWeek keeps its days', async () => {
      const { add, importOne } = setUpOld(version);
      await add('report', { ...DAILY, pattern: '0 9 * * 1', nthDayOfWeek: 2 });
      expect((await importOne()).when).toBe('0 9 * * 1#2');
    });

    test('is refused if its pattern has days that no rule has', async () => {
      const { add, refused } = setUpOld(version);
      await add('odd', { ...DAILY, pattern: '0 9 1-30 * 1' });
      const err = await refused();
      expect(err).toMatch(/odd.*No Duly rule has exactly the days/);
    });

    test('is refused if its pending job was removed, as nothing else has its input', async () => {
      const { add, refused, raw, key } = setUpOld(version);
      const job = await add('report', DAILY, { team: 'ops' });
      await raw.del(key('delayed'), key(job.id));
      expect(await refused()).toMatch(/newest job is gone/);
      expect(await refused('--dry-run')).toMatch(/newest job is gone/);
    });

    test('is read as version 5 reads it, even if a client of version 6 has opened the queue', async () => {
      const { add, importOne, raw, key } = setUpOld(version);
      await add('report', { pattern: '0 9 */1 * 1-5', tz: 'UTC' });
      await raw.hset(key('meta'), 'version', 'bullmq:6.9.0');
      expect((await importOne()).when).toBe('0 9 * * 1-5');
    });
  },
);

test.each(['5.81.6', '6.9.0'])(
  'a repeatable job of the oldest layout moves after a worker of BullMQ %s has run it',
  async (workerVersion) => {
    const { add, importOne, oldWorker, queue, countRemaining } = setUpOld('5.9.0');
    const job = await add('report', { ...DAILY, limit: 5 }, { team: 'ops' });
    oldWorker(async () => {}, workerVersion).on('error', () => {});
    await (await queue.getJob(job.id)).promote();
    await expect.poll(() => queue.getCompletedCount()).toBe(1);
    expect(await importOne()).toMatchObject({ input: { team: 'ops' }, limit: 4 });
    expect(await countRemaining()).toBe(0);
  },
);

test('an H in BullMQ 6.9 is refused because it is random, and not because of its time zone', async () => {
  const { add, refused } = setUpOld('6.9.0', 'job scheduler');
  await add('report', { pattern: 'H 9 * * *' });
  const err = await refused();
  expect(err).toMatch(/new random value for the H/);
  expect(err).not.toMatch(/--tz/);
});

test('the pending job shows that version 5 runs a scheduler, whichever client connected last', async () => {
  const { add, importOne, raw, key } = setUpOld('5.81.6', 'job scheduler');
  const weekday = (new Date().getUTCDay() + 3) % 7;
  await add('report', { pattern: `0 9 */1 * ${weekday}`, tz: 'UTC' });
  await raw.hset(key('meta'), 'version', 'bullmq:6.9.0');
  expect((await importOne()).when).toBe(`0 9 * * ${weekday}`);
});

test('a pattern that the versions read differently is refused if the version is unknown', async () => {
  const { add, refused, raw, key } = setUpOld('5.81.6', 'job scheduler');
  const weekday = (new Date().getUTCDay() + 3) % 7;
  await add('report', { pattern: `0 9 */1 * ${weekday}`, tz: 'UTC', startDate: '2090-01-01' });
  await raw.hdel(key('meta'), 'version');
  expect(await refused()).toMatch(/does not say which of them runs it/);
});
