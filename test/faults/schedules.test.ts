import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, nextRuns, RetryError } from 'duly';
import { expect, test } from 'vitest';
import { setUpScene } from './support/scene.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

/** Stores a schedule as processes left it when they all went down, at `since`. */
function leftSince(scene, since: number, schedule) {
  const [next] = nextRuns(schedule, { from: new Date(since), count: 1 });
  const progress = { createdAt: since, cursor: since, next: +next };
  return scene.producer.schedules.import([{ job: 'plain', ...schedule, progress }]);
}

test('a slot that passes during a deploy makes one late run, with that slot as dueAt', async () => {
  const scene = setUpScene();
  const old = await scene.worker();
  const slot = Date.now() + 2500;
  const schedule = scene.plan('report', { every: HOUR, count: 1, startAt: slot });
  await scene.producer.schedules.set(schedule);
  await old.terminate();
  await sleep(slot + 500 - Date.now());
  await Promise.all([1, 2].map(() => scene.worker({ schedules: [schedule] })));
  await scene.expectPromiseKept();
  expect(scene.starts()).toMatchObject([{ dueAt: slot }]);
});

test('every 200ms, set 200 times in 10 s by two processes, has each slot accounted for once', async () => {
  const scene = setUpScene();
  await Promise.all([scene.worker(), scene.worker()]);
  const schedule = scene.plan('often', { every: 200, count: 50, startAt: Date.now() + 200 });
  await scene.producer.schedules.set(schedule);
  await Promise.all([1, 2].map(() => scene.worker({ role: 'setter', schedules: [schedule] })));
  await scene.expectPromiseKept();
  expect(scene.starts().length).toBeGreaterThan(1);
});

/** The 720 slots of `* * * * *` in the last twelve hours. */
async function downForTwelveHours(scene, options) {
  const last = Math.floor(Date.now() / MINUTE) * MINUTE;
  const slots = Array.from({ length: 720 }, (_, index) => last - (719 - index) * MINUTE);
  const schedule = { id: 'a', when: '* * * * *', endAt: new Date(last), ...options };
  await leftSince(scene, slots[0] - 1, schedule);
  await Promise.all([scene.worker(), scene.worker()]);
  await scene.started({ dueAt: last });
  await expect.poll(async () => (await scene.statuses('a')).at(-1)).toBe('succeeded');
  return slots;
}

test('after 12 hours down, * * * * * makes one run and records 719 slots as missed', async () => {
  const scene = setUpScene();
  const slots = await downForTwelveHours(scene, {});
  expect(await scene.history('a')).toMatchObject([
    { status: 'missed', count: 719, dueAt: new Date(slots[0]), until: new Date(slots[718]) },
    { status: 'succeeded', dueAt: new Date(slots[719]) },
  ]);
  expect(scene.starts()).toHaveLength(1);
});

test("after 12 hours down, missed: 'all' makes 720 runs in order", async () => {
  const scene = setUpScene();
  const slots = await downForTwelveHours(scene, { missed: 'all' });
  expect(scene.starts().map(({ dueAt }) => dueAt)).toEqual(slots);
  expect(await scene.statuses('a')).toEqual(slots.map(() => 'succeeded'));
});

test('every 24h that runs 80 minutes late keeps its time of day', async () => {
  const scene = setUpScene();
  const slot = Date.now() - 80 * MINUTE;
  await leftSince(scene, slot - HOUR, { id: 'a', when: 'every 24h', startAt: new Date(slot) });
  await scene.worker();
  await expect.poll(() => scene.statuses('a')).toEqual(['succeeded']);
  expect(scene.starts()).toMatchObject([{ dueAt: slot }]);
  expect(+(await scene.producer.schedules.get('a')).nextRunAt).toBe(slot + 24 * HOUR);
});

test('every 1h that becomes every 1s has a slot within a second, and runs it', async () => {
  const scene = setUpScene();
  await scene.worker();
  await scene.producer.schedules.set({ id: 'a', job: 'plain', when: 'every 1h' });
  const edited = await scene.producer.schedules.set({ id: 'a', job: 'plain', when: 'every 1s' });
  expect(+edited.nextRunAt).toBeLessThanOrEqual(Date.now() + 1000);
  await scene.goesOn('a');
});

test('a slot does not start when its schedule is removed just before it', async () => {
  const scene = setUpScene();
  const worker = await scene.worker();
  const startAt = Date.now() + 2500;
  await scene.schedule('a', { every: HOUR, count: 1, startAt });
  await scene.schedule('witness', { every: HOUR, count: 1, startAt: startAt + 500 });
  await expect.poll(async () => (await scene.producer.runs.list()).items).toHaveLength(2);
  // Frozen, so that the slot cannot start first however long the call takes.
  const thaw = worker.freeze();
  await sleep(startAt - 50 - Date.now());
  await scene.producer.schedules.remove('a');
  thaw();
  await expect.poll(() => scene.statuses('witness')).toEqual(['succeeded']);
  expect(scene.starts({ scheduleId: 'a' })).toEqual([]);
});

test('a handler that takes one and a half periods starts at every other slot, on two workers', async () => {
  const scene = setUpScene();
  await Promise.all([scene.worker(), scene.worker()]);
  const { startAt } = await scene.schedule('a', { every: 4000, count: 5, input: { ms: 6000 } });
  await scene.expectPromiseKept();
  expect(scene.starts().map(({ dueAt }) => dueAt - startAt)).toEqual([0, 8000, 16_000]);
  const [ran, skipped] = ['succeeded', 'skipped'];
  expect(await scene.statuses('a')).toEqual([ran, skipped, ran, skipped, ran]);
});

test("no slot is early or run twice when hosts' clocks differ by seconds, or one jumps back", async () => {
  const scene = setUpScene();
  const clocks = [{ skew: 4000 }, { skew: -4000 }, { skew: 2000, jump: -10_000 }];
  const [, , jumping] = await Promise.all(clocks.map((clock) => scene.worker(clock)));
  await scene.schedule('latest', { every: 250, count: 24 });
  await scene.schedule('all', { every: 250, count: 24, missed: 'all' });
  for (const delay of [500, 1500, 3000, 5000]) await scene.enqueue('plain', {}, { delay });
  await scene.started({ scheduleId: 'all' }, 8);
  jumping.signal('SIGUSR2');
  await scene.expectPromiseKept();
});

test('a backoff from 1 s with a cap of 8 s and jitter 0.5 is never above 8 s at attempt 10', async () => {
  const { producer, work } = setUpScene();
  const retry = { attempts: 11, delay: '1s', maxDelay: '8s', jitter: 0.5 };
  const job = defineJob({
    name: 'failing',
    retry,
    run(_, { attempt }) {
      throw attempt < 10 ? new RetryError('Not yet.', { after: 1 }) : new Error('No.');
    },
  });
  const waits = [];
  (await work([job])).on('retrying', ({ attempt, wait }) => attempt === 10 && waits.push(wait));
  await producer.enqueueMany(Array(50).fill({ job }));
  await expect.poll(() => waits).toHaveLength(50);
  expect(Math.max(...waits)).toBeLessThanOrEqual(8000);
  expect(Math.min(...waits)).toBeGreaterThanOrEqual(4000);
});
