import { defineJob } from 'duly';
import { describe, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

// A departed worker has 15 s to come back, so these slow tests run concurrently.

const job = defineJob({ name: 'report', run() {} });

function setUpFleet({ onTestFinished }) {
  const scene = setUp({}, onTestFinished);
  const declaring = (whens, options = { source: 'app' }) => {
    const schedules = Object.entries(whens).map(([id, when]) => ({ id, job, when }));
    return scene.work([job], { schedules, ...options });
  };
  const stored = async () => {
    const { items } = await scene.producer.schedules.list();
    return Object.fromEntries(items.map(({ id, when }) => [id, when]));
  };
  return { ...scene, declaring, stored };
}

describe.concurrent('when a worker that declares schedules leaves', () => {
  test("each schedule takes the newest live worker's definition, or is removed if none declares it", async (t) => {
    const { declaring, stored } = setUpFleet(t);
    await declaring({ a: 'every 1m', b: 'every 1m', old: '@daily' });
    await declaring({ a: 'every 2m', old: '@daily' });
    const canary = await declaring({ a: 'every 1h', b: 'every 1h', added: '@daily' });
    t.expect(await stored()).toMatchObject({ a: 'every 1h', added: '@daily' });
    await canary.stop();
    await t.expect.poll(stored).toEqual({ a: 'every 2m', b: 'every 1m', old: '@daily' });
  });

  test('workers with no source get their definitions back, and nothing is removed', async (t) => {
    const { declaring, stored } = setUpFleet(t);
    await declaring({ a: 'every 1m' }, {});
    await (await declaring({ a: 'every 1h', added: '@daily' }, {})).stop();
    await t.expect.poll(stored).toEqual({ a: 'every 1m', added: '@daily' });
  });

  test('nothing changes for a source that has no live worker, or for another source', async (t) => {
    const { producer, declaring, stored } = setUpFleet(t);
    await declaring({ edited: '@daily' }, { source: 'other' });
    await producer.schedules.set({ id: 'edited', job, when: '@hourly' });
    const old = await declaring({ a: 'every 1m', b: '@daily' });
    await (await declaring({ a: 'every 1h' })).stop();
    await old.stop();
    // When the third source's canary changes, enough time has passed for the others to change.
    await declaring({}, { source: 'clock' });
    await (await declaring({ clock: '@daily' }, { source: 'clock' })).stop();
    await t.expect.poll(stored).toEqual({ a: 'every 1h', b: '@daily', edited: '@hourly' });
  });

  test('a schedule that was removed by hand stays removed, and a pause stays', async (t) => {
    const { producer, declaring, stored } = setUpFleet(t);
    await declaring({ a: 'every 1m', removed: '@daily' });
    const canary = await declaring({ a: 'every 1h', removed: '@daily' });
    await producer.schedules.pause('a');
    await producer.schedules.remove('removed');
    await canary.stop();
    await t.expect.poll(stored).toEqual({ a: 'every 1m' });
    t.expect(await producer.schedules.get('a')).toMatchObject({ state: 'paused' });
  });
});

describe.concurrent('a schedule that was removed because no worker declared it', () => {
  test('keeps its pause, count and history when it is declared again', async (t) => {
    const { producer, work, declaring, history } = setUpFleet(t);
    const schedules = [{ id: 'a', job, when: 'every 200ms', immediately: true }];
    const old = await work([job], { source: 'app', schedules });
    await t.expect
      .poll(async () => (await producer.schedules.get('a')).runCount)
      .toBeGreaterThan(2);
    await producer.schedules.pause('a', { note: 'Incident 7' });
    await old.stop();
    const { runCount, createdAt, pause } = await producer.schedules.get('a');
    const runs = (await history('a')).filter(({ runId }) => runId);

    await declaring({ clock: 'every 200ms' });
    t.expect(await producer.schedules.get('a')).toBeUndefined();
    await t.expect.poll(async () => (await history('clock')).length).toBeGreaterThan(2);
    await work([job], { source: 'app', schedules });
    t.expect(await producer.schedules.get('a')).toMatchObject({ runCount, createdAt, pause });
    const records = await history('a');
    t.expect(records.filter(({ runId }) => runId)).toEqual(runs);
    t.expect(records.map(({ reason }) => reason)).toContain(
      'The schedule had been removed, because no worker declared it.',
    );
    const slots = records.filter(({ trigger }) => trigger === 'slot');
    const last = slots.at(-1).until ?? slots.at(-1).dueAt;
    const counted = slots.reduce((sum, { count = 1 }) => sum + count, 0);
    t.expect(counted).toBe((last - createdAt) / 200);
  });

  test('does not reset its run limit, unless it is then removed by hand', async (t) => {
    const { producer, work, declaring } = setUpFleet(t);
    const options = { source: 'app', schedules: [{ id: 'a', job, when: 'every 100ms', limit: 2 }] };
    const first = await work([job], options);
    await t.expect.poll(() => producer.schedules.get('a')).toMatchObject({ state: 'finished' });
    await first.stop();
    await declaring({});
    await work([job], options);
    const restored = await producer.schedules.get('a');
    t.expect(restored).toMatchObject({ state: 'finished', runCount: 2 });

    await producer.schedules.remove('a');
    await work([job], options);
    t.expect((await producer.schedules.get('a')).createdAt).not.toEqual(restored.createdAt);
  });
});
