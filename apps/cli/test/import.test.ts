import { openStore } from '@duly/store';
import { Queue, Worker } from 'bullmq';
import { expect, onTestFinished, test } from 'vitest';
import { move } from '../src/commands/import/move.ts';
import { setUpCli } from './support/run.ts';

/** A BullMQ queue of some other program, beside a prefix of Duly's. */
function setUpOld() {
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

test('a scheduler keeps its pattern, zone, data, bounds and next slot', async () => {
  const { json, duly, queue, add, line } = setUpOld();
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
  const { json, add, line, slots, oldWorker, dulyWorker } = setUpOld();
  await dulyWorker();
  await add('tick', repeat);
  const worker = oldWorker();
  await expect.poll(() => slots.old.length).toBeGreaterThan(0);
  const { moved } = await json(`${line} --missed all --overlap queue`);
  await expect.poll(() => slots.duly.length).toBeGreaterThan(1);
  await worker.close();

  // BullMQ itself passes over slots when its worker is late, so its last one may be further back.
  const first = Date.parse(moved[0].pendingSlot);
  expect(Math.max(...slots.old)).toBeLessThan(first);
  expect(slots.duly.slice(0, 2)).toEqual([first, first + period]);
});

test.each([
  ['a rate', { every: 3_600_000, limit: 1 }],
  ['a pattern with immediately', { pattern: '0 0 1 1 *', immediately: true }],
])('a slot of %s that was due with no worker moves too', async (_what, repeat) => {
  const { json, queue, add, line, slots, dulyWorker } = setUpOld();
  await add('late', repeat);
  const { next } = await queue.getJobScheduler('late');
  await json(line);
  expect(await queue.getJobs()).toEqual([]);
  await dulyWorker();
  await expect.poll(() => slots.duly).toEqual([next]);
});

test('a scheduler that has ended stays, and so does a pause that was there before', async () => {
  const { json, queue, add, line, oldWorker } = setUpOld();
  await add('spent', { every: 1000, limit: 1 });
  oldWorker();
  await expect.poll(() => queue.getCompletedCount()).toBe(1);
  await queue.pause();
  expect(await json(line)).toEqual({ moved: [], ended: ['spent'] });
  expect(await queue.isPaused()).toBe(true);
});

test('nothing moves if anything cannot, and each cause is named', async () => {
  const { duly, json, queue, add, line } = setUpOld();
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

test('a pattern with no zone is refused in a zone where BullMQ did not have it', async () => {
  const { duly, add, line } = setUpOld();
  await add('daily', { pattern: '0 9 * * *' });
  const host = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const other = host === 'Pacific/Marquesas' ? 'UTC' : 'Pacific/Marquesas';
  expect((await duly(`${line} --tz ${other}`)).err).toMatch(/no slot of "0 9 \* \* \*".*--tz/);
  expect((await duly(`${line} --tz ${host}`)).code).toBe(0);
});

test.each(['list', 'remove', 'release'])(
  'an import that fails at %s is finished by the next',
  async (step) => {
    const { json, queue, add, line, options, producer, redis, prefix, slots, dulyWorker } =
      setUpOld();
    await add('tick', { every: 3_600_000 });
    const { next } = await queue.getJobScheduler('tick');
    const store = openStore({ redis, prefix });
    const from = store.foreignSchedulers('emails', options.prefix);
    onTestFinished(() => from.close().then(store.close));
    from[step] = () => Promise.reject(new Error('Cut off.'));
    const conversion = { description: `Imported from the BullMQ queue ${options.prefix}:emails.` };
    const mover = { from, to: producer.schedules, ids: [], conversion };
    await expect(move(mover, () => {})).rejects.toThrow('Cut off.');
    expect(await queue.isPaused()).toBe(true);

    await json(`${line} tick`);
    expect(await queue.isPaused()).toBe(false);
    expect(await queue.getJobs()).toEqual([]);
    await dulyWorker();
    await expect.poll(() => slots.duly).toEqual([next]);
  },
);
