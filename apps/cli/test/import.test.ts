import { openStore } from '@duly/store';
import { Queue, Worker } from 'bullmq';
import { nextRuns } from 'duly';
import { expect, onTestFinished, test } from 'vitest';
import { move } from '../../../packages/admin/src/import/move.ts';
import { rawRedis } from '../../../test/support/duly.ts';
import { setUpCli } from './support/run.ts';

/** Sets up another program's BullMQ queue on the same Redis as Duly. */
function setUpBullQueue() {
  const kit = setUpCli();
  const options = { connection: { url: kit.redis }, prefix: `old-${kit.prefix}` };
  const queue = new Queue('emails', options);
  onTestFinished(() => queue.close());
  const slots = { old: [], duly: [] };
  function oldWorker() {
    const note = async (job) => slots.old.push(Number(job.id.split(':').at(-1)));
    const worker = new Worker('emails', note, options);
    onTestFinished(() => worker.close(true));
    return worker;
  }
  const dulyWorker = () =>
    kit.work([{ name: 'send', run: (_input, ctx) => slots.duly.push(ctx.dueAt.getTime()) }]);
  const add = (id, repeat, template = {}) =>
    queue.upsertJobScheduler(id, repeat, { name: 'send', ...template });
  const line = `import emails --bull-prefix ${options.prefix}`;
  return { ...kit, queue, options, slots, oldWorker, dulyWorker, add, line };
}

/** Builds the argument of `move`, for tests that make one of its steps fail. */
function moverOf({ redis, prefix, options, producer }, ids = []) {
  const store = openStore({ redis, prefix });
  const from = store.foreignSchedulers('emails', options.prefix);
  onTestFinished(() => from.close().then(store.close));
  const conversion = { description: `Imported from the BullMQ queue ${options.prefix}:emails.` };
  return { from, to: producer.schedules, ids, conversion };
}

test('a scheduler keeps its pattern, zone, data, bounds and next slot', async () => {
  const { json, duly, queue, add, line } = setUpBullQueue();
  const repeat = { pattern: '0 9 * * 1', tz: 'Asia/Tokyo', limit: 5, endDate: '2099-01-01T00:00Z' };
  await add('weekly', repeat, { data: { team: 'ops' }, opts: { priority: 3, attempts: 4 } });
  await queue.add('other', {});
  const { next } = await queue.getJobScheduler('weekly');

  const trial = await duly(`${line} --dry-run`);
  expect(trial.out).toMatch(
    /weekly +send +0 9 \* \* 1 +Asia\/Tokyo +Mon .*\n\nWould move 1 job scheduler\./,
  );
  expect(trial.err).toMatch(/retries are an option of the job/);
  expect(await queue.getJobSchedulersCount()).toBe(1);

  await json(line);
  expect(await json('schedules get weekly')).toMatchObject({
    ...{ job: 'send', input: { team: 'ops' }, when: '0 9 * * 1', timezone: 'Asia/Tokyo', limit: 5 },
    ...{ priority: -3, endAt: '2099-01-01T00:00:00.000Z', nextRunAt: new Date(next).toISOString() },
  });
  expect(await queue.getJobSchedulersCount()).toBe(0);
  expect((await queue.getJobs()).map(({ name }) => name)).toEqual(['other']);
  expect(await queue.isPaused()).toBe(false);
  expect(await json(line)).toEqual({ moved: [], ended: [] });
});

test.each([
  ['a rate', { every: 200 }, 200],
  ['a pattern', { pattern: '* * * * * *' }, 1000],
])('%s moves under live workers with no slot lost or doubled', async (_what, repeat, period) => {
  const { json, add, line, slots, oldWorker, dulyWorker } = setUpBullQueue();
  await dulyWorker();
  await add('tick', repeat);
  const worker = oldWorker();
  await expect.poll(() => slots.old.length).toBeGreaterThan(0);
  const { moved } = await json(`${line} --missed all --overlap queue`);
  await expect.poll(() => slots.duly.length).toBeGreaterThan(1);
  await worker.close();

  // BullMQ skips slots when its worker is late, so its last slot may be more than a period earlier.
  const first = Date.parse(moved[0].pendingSlot);
  expect(Math.max(...slots.old)).toBeLessThan(first);
  expect(slots.duly.slice(0, 2)).toEqual([first, first + period]);
});

test.each([
  ['a rate', { every: 3_600_000, limit: 1 }],
  ['a pattern with immediately', { pattern: '0 0 1 1 *', immediately: true }],
])('a slot of %s that was due with no worker moves too', async (_what, repeat) => {
  const { json, queue, add, line, slots, dulyWorker } = setUpBullQueue();
  await add('late', repeat);
  const { next } = await queue.getJobScheduler('late');
  await json(line);
  expect(await queue.getJobs()).toEqual([]);
  await dulyWorker();
  await expect.poll(() => slots.duly).toEqual([next]);
});

test('a scheduler that has ended stays in BullMQ, and a paused queue stays paused', async () => {
  const { json, queue, add, line, oldWorker } = setUpBullQueue();
  await add('spent', { every: 1000, limit: 1 });
  oldWorker();
  await expect.poll(() => queue.getCompletedCount()).toBe(1);
  await queue.pause();
  expect(await json(line)).toEqual({ moved: [], ended: ['spent'] });
  expect(await queue.isPaused()).toBe(true);
});

test('if one scheduler cannot move then none does, and each cause is named', async () => {
  const { duly, json, queue, add, line } = setUpBullQueue();
  for (const id of ['fine', 'taken']) await add(id, { pattern: '0 9 * * *', tz: 'UTC' });
  await json('schedules set taken --when @daily');
  expect(await duly(`${line} fine taken fien`)).toMatchObject({
    code: 2,
    err: expect.stringMatching(/Did you mean "fine".*\n.*"taken" already.*--id-prefix/),
  });
  expect((await duly(`${line} --id-prefix old-`)).err).toMatch(/2 job schedulers.*--yes/);
  expect((await duly('import emials')).code).toBe(3);
  expect(await queue.getJobSchedulersCount()).toBe(2);
  expect((await json(`${line} --id-prefix old- --yes`)).moved).toHaveLength(2);
});

test('a pattern with no zone is refused if --tz is not the zone that BullMQ used', async () => {
  const { duly, add, line } = setUpBullQueue();
  await add('daily', { pattern: '0 9 * * *' });
  const host = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const other = host === 'Pacific/Marquesas' ? 'UTC' : 'Pacific/Marquesas';
  expect((await duly(`${line} --tz ${other}`)).err).toMatch(/not a slot of "0 9 \* \* \*".*--tz/);
  expect((await duly(`${line} --tz ${host}`)).code).toBe(0);
});

test.each(['list', 'recordMove', 'remove', 'release'])(
  'an import that fails at %s is finished by the next',
  async (step) => {
    const kit = setUpBullQueue();
    const { json, queue, add, line, slots, dulyWorker } = kit;
    await add('tick', { every: 3_600_000 });
    const { next } = await queue.getJobScheduler('tick');
    const mover = moverOf(kit);
    mover.from[step] = () => Promise.reject(new Error('Cut off.'));
    await expect(move(mover, () => {})).rejects.toThrow('Cut off.');
    expect(await queue.isPaused()).toBe(true);

    await json(`${line} tick`);
    expect(await queue.isPaused()).toBe(false);
    expect(await queue.getJobs()).toEqual([]);
    await dulyWorker();
    await expect.poll(() => slots.duly).toEqual([next]);
  },
);

test.each([
  ['@weekdays', {}, '0 0 * * 1,2,3,4,5'],
  ['9 * * *', {}, '* 9 * * *'],
  ['0 9 * * THU', {}, '0 9 * * THU'],
  ['0 */2 * * *', { tz: 'Europe/Berlin' }, '0 0-23/2 * * *'],
  ['H 9 * * *', { hashSeed: 'ops' }, expect.stringMatching(/^\d+ 9 \* \* \*$/)],
])('the pattern %s becomes a rule with the same times', async (pattern, more, when) => {
  const { json, add, line } = setUpBullQueue();
  await add('report', { pattern, tz: 'UTC', ...more });
  expect((await json(line)).moved).toMatchObject([{ when }]);
});

test('a scheduler that cannot be converted exactly is refused with its cause, and stays', async () => {
  const { duly, queue, add, line, options } = setUpBullQueue();
  await add('fast', { every: 10 });
  await add('hashed', { pattern: 'H 9 * * *' });
  const job = await add('updated', { pattern: '0 9 * * *', tz: 'UTC' }, { data: { n: 1 } });
  await job.updateData({ n: 2 });
  const settings = { repeatStrategy: () => Date.UTC(2090, 0, 1) };
  const custom = new Queue('emails', { ...options, settings });
  onTestFinished(() => custom.close());
  await custom.upsertJobScheduler('rrule', { pattern: 'RRULE:FREQ=WEEKLY' });
  await custom.upsertJobScheduler('strategy', { pattern: '0 9 * * *', tz: 'UTC' });

  const { code, err } = await duly(`${line} --yes`);
  expect(code).toBe(2);
  expect(err).toMatch(/"fast".*every 10 ms/);
  expect(err).toMatch(/"hashed".*new random value/);
  expect(err).toMatch(/"updated".*different data from its template/);
  expect(err).toMatch(/"rrule".*not a cron pattern.*repeatStrategy/);
  expect(err).toMatch(/"strategy".*not a slot of.*repeatStrategy/);
  expect(await queue.getJobSchedulersCount()).toBe(5);
});

test('a time that differs at a clock change moves only with --allow-dst-shift', async () => {
  const { duly, add, line } = setUpBullQueue();
  await add('night', { pattern: '30 2 * * *', tz: 'America/New_York' });
  expect(await duly(line)).toMatchObject({
    code: 2,
    err: expect.stringMatching(/T07:30:00.000Z, and Duly at .*T07:00:00.000Z.*--allow-dst-shift/),
  });
  expect(await duly(`${line} --allow-dst-shift`)).toMatchObject({
    code: 0,
    err: expect.stringMatching(/At a clock change.*night/),
  });
});

test('an interval of whole days keeps the milliseconds of its start', async () => {
  const { json, add, line, producer } = setUpBullQueue();
  const startDate = Date.UTC(2090, 0, 1) + 123;
  await add('daily', { every: 86_400_000, startDate });
  await json(line);
  const slots = nextRuns(await producer.schedules.get('daily'), { from: startDate - 1, count: 2 });
  expect(slots.map(Number)).toEqual([startDate, startDate + 86_400_000]);
});

test('a pending job whose delay was changed keeps its new time', async () => {
  const { json, add, line } = setUpBullQueue();
  const job = await add('yearly', { pattern: '0 0 1 1 *', tz: 'UTC', startDate: '2090-06-01' });
  await job.changeDelay(3_600_000);
  await json(line);
  const { nextRunAt } = await json('schedules get yearly');
  expect(Date.parse(nextRunAt)).toBeLessThan(Date.now() + 3_601_000);
});

test('a scheduler whose pending job was removed moves from its template', async () => {
  const { json, queue, add, line, options } = setUpBullQueue();
  const template = { data: { team: 'ops' }, opts: { priority: 2 } };
  const job = await add('report', { pattern: '0 9 1 1 *', tz: 'UTC', limit: 3 }, template);
  const { next } = await queue.getJobScheduler('report');
  await rawRedis().del(['delayed', job.id].map((name) => `${options.prefix}:emails:${name}`));
  await json(line);
  expect(await json('schedules get report')).toMatchObject({
    ...{ input: { team: 'ops' }, priority: -2, limit: 3 },
    nextRunAt: new Date(next).toISOString(),
  });
});

test('a limit counts from the last upsert, as it does in BullMQ', async () => {
  const { json, queue, add, line, oldWorker } = setUpBullQueue();
  const repeat = { pattern: '0 9 1 1 *', tz: 'UTC', limit: 3 };
  const worker = oldWorker();
  await (await add('report', repeat)).promote();
  await expect.poll(() => queue.getCompletedCount()).toBe(1);
  await worker.close();
  await add('report', { ...repeat, pattern: '0 9 2 1 *' });
  await json(line);
  expect((await json('schedules get report')).limit).toBe(3);
});

test('each job option that a schedule cannot have causes a warning', async () => {
  const { duly, add, line } = setUpBullQueue();
  const opts = { backoff: 1000, removeOnComplete: 5, keepLogs: 2, priority: 2_000_000 };
  await add('report', { every: 3_600_000 }, { opts });
  const { code, err } = await duly(line);
  expect(code).toBe(0);
  for (const word of ['backoff', 'removeOnComplete', 'keepLogs', 'lowest priority']) {
    expect(err).toContain(word);
  }
});

test('a scheduler that comes back after its import is removed only if it is unchanged', async () => {
  const { duly, json, queue, add, line } = setUpBullQueue();
  const repeat = { pattern: '0 9 * * *', tz: 'UTC' };
  await add('report', repeat, { data: { team: 'ops' } });
  await json(line);
  await add('report', repeat, { data: { team: 'sales' } });
  expect((await duly(line)).err).toMatch(/differs from it in: input\./);
  expect(await queue.getJobSchedulersCount()).toBe(1);
  await add('report', repeat, { data: { team: 'ops' } });
  await json(line);
  expect(await queue.getJobSchedulersCount()).toBe(0);
});

test('an interrupted move is finished by an import with other ids and another prefix', async () => {
  const kit = setUpBullQueue();
  const { json, queue, add, line, producer } = kit;
  for (const id of ['first', 'second']) await add(id, { every: 3_600_000 });
  const mover = moverOf(kit, ['first']);
  mover.from.remove = () => Promise.reject(new Error('Cut off.'));
  await expect(move(mover, () => {})).rejects.toThrow('Cut off.');

  await json(`${line} second --id-prefix old-`);
  const { items } = await producer.schedules.list();
  expect(items.map(({ id }) => id).sort()).toEqual(['first', 'old-second']);
  expect(await queue.getJobSchedulersCount()).toBe(0);
  expect(await queue.isPaused()).toBe(false);
});

test('the queue is resumed if the import is refused after pausing it', async () => {
  const kit = setUpBullQueue();
  await kit.add('hashed', { pattern: 'H 9 * * *' });
  await expect(move(moverOf(kit), () => {})).rejects.toThrow(/^Nothing was moved/);
  expect(await kit.queue.isPaused()).toBe(false);
});
