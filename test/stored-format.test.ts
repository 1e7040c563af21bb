import { FORMAT, openStore } from '@duly/store';
import { defineJob } from 'duly';
import { startAlerts } from 'duly/worker';
import { describe, expect, onTestFinished, test } from 'vitest';
import { STORED_NAMES } from '../packages/store/src/schedules/state-codec.ts';
import { dump } from './stored-format/dump.ts';
import { fixtureNames, loadFixture } from './stored-format/fixtures.ts';
import { DECLARED, FAR, far, PAUSED, PERIOD, RENDER_LIMITS } from './stored-format/sample-data.ts';
import { setUp } from './support/duly.ts';

const BASE = 'duly:{duly}:';

async function open(name = 'format-1.json') {
  const loaded = await loadFixture(name, onTestFinished);
  return { ...setUp(loaded.place), ...loaded };
}

const by = (items, key, field) => Object.fromEntries(items.map((one) => [one[key], one[field]]));
const withoutNulls = (json) =>
  Object.fromEntries(Object.entries(json).filter(([, v]) => v !== null));

test.for(fixtureNames())('every stored field of the schedules in %s is read', async (name) => {
  const { keys, place } = await open(name);
  const store = openStore(place);
  onTestFinished(store.close);
  for (const [id, definition] of Object.entries(keys[`${BASE}definitions`].hash)) {
    const { snapshot, outcomes } = await store.schedules.history(id, undefined, 1000);
    const fields = Object.entries(snapshot.state);
    const state = Object.fromEntries(
      fields.map(([name, value]) => [STORED_NAMES[name] ?? name, value]),
    );
    // Dates in an input are stored as text.
    const read = JSON.parse(JSON.stringify(snapshot.definition));
    expect({ ...snapshot, definition: read, state }).toMatchObject({
      damage: undefined,
      definition,
      state: withoutNulls(keys[`${BASE}states`].hash[id]),
    });
    const stored = keys[`${BASE}history:${id}`]?.zset ?? [];
    expect(outcomes.reverse()).toEqual(stored.map(([, record]) => record));
  }
});

describe('format-1.json', () => {
  test('all of its data is read back as it was stored', async () => {
    const { keys, producer, history, statuses } = await open();
    const { schedules, runs, queues, values } = producer;
    expect(by((await schedules.list()).items, 'id', 'state')).toEqual({
      ...{ often: 'active', owing: 'active', overlong: 'active', failing: 'active' },
      ...{ custom: 'active', moved: 'active', declared: 'active', retiring: 'active' },
      ...{ [PAUSED.id]: 'paused', finished: 'finished', retrying: 'finished', broken: 'broken' },
    });
    expect((await schedules.list({ tag: 'ü' })).items).toMatchObject([
      { ...PAUSED, pause: { note: 'Until the audit is over.' } },
    ]);
    expect(await schedules.get('moved')).toMatchObject({ nextRunAt: new Date('2350-01-01Z') });
    expect(await schedules.get('custom')).toMatchObject({ nextRunAt: new Date(FAR) });
    expect(await schedules.get('finished')).toMatchObject({ runCount: 2, running: false });
    expect(await statuses('often')).toEqual(expect.arrayContaining(['missed', 'succeeded']));
    expect(await statuses('overlong')).toEqual(expect.arrayContaining(['running', 'skipped']));
    expect(await statuses('retrying')).toContain('retrying');
    const error = { name: 'PermanentError', message: 'No.', code: 'E_FIXTURE' };
    expect(await history('failing')).toMatchObject([{ trigger: 'immediate', error }]);

    const { items } = await runs.list({ limit: 1000 });
    expect(items).toHaveLength(Object.values(keys).filter(({ hash }) => hash?.data).length);
    expect(Object.fromEntries(items.map((run) => [run.runId, run]))).toMatchObject({
      succeeded: { status: 'succeeded', progress: 100, result: { input: { team: 'ü' } } },
      failed: { status: 'failed', attempts: 1, error },
      cancelled: { status: 'cancelled', attempts: 0 },
      'delayed: far': { status: 'delayed', dueAt: new Date(FAR), input: 'far', priority: -5 },
      waiting: { status: 'waiting', queue: 'held back' },
      limited: { status: 'waiting', reason: expect.stringContaining('the key "a"') },
      running: { status: 'running', job: 'render' },
      retrying: { status: 'retrying', attempts: 1, error: { code: 'E_FIXTURE' } },
    });
    expect(await runs.logs('succeeded')).toEqual([expect.stringContaining('Counted the rows.')]);
    expect(await (await producer.group('done')).get()).toMatchObject({ status: 'succeeded' });
    expect(await (await producer.group('held')).get()).toMatchObject({ status: 'open' });
    expect((await queues.list()).items).toMatchObject([
      { name: 'default', paused: false, limits: { concurrency: 50 } },
      { name: 'held back', paused: true },
      { name: 'mail', paused: false },
    ]);
    expect(await queues.getLimits({ all: true })).toMatchObject({ rate: { max: 1000, per: 1000 } });
    expect(await values.get('settings')).toEqual({ colour: 'grün', sizes: [1, 2] });
    expect(await values.get('token')).toBe('soon gone');
    expect((await producer.changes.list()).items).toMatchObject([
      { action: 'schedules.pause', scheduleId: PAUSED.id, origin: { user: 'admin' } },
    ]);
  });

  test('a worker resumes from it, and accounts for every slot since', async () => {
    const { producer, place, work, history, statuses, logs } = await open();
    const { schedules, runs, queues, values } = producer;
    const startedAt = new Date();
    const alerts = [];
    const onAlert = ({ scheduleId, status, kind }) =>
      alerts.push(`${scheduleId} ${kind} ${status}`);
    onTestFinished((await startAlerts({ ...place, logger: false, recoverAfter: 0, onAlert })).stop);

    expect(await values.increment('count')).toBe(42);
    const again = await producer.enqueue('report', 'other', { id: 'succeeded' });
    expect(await again.result()).toEqual({ rows: 3, input: { team: 'ü' } });
    const twin = await producer.enqueue('report', 'twice', { deduplicate: { key: 'k' } });
    expect(await twin.get()).toMatchObject({ input: 'once' });
    await runs.retry((await history('failing'))[0].runId);
    await queues.resume('held back');
    const held = await producer.group('held');
    await held.release();

    const run = (input, { attempt }) => ({ input, attempt });
    const jobs = [
      defineJob({ name: 'report', run }),
      defineJob({ name: 'doomed', run }),
      defineJob({ name: 'mail', queue: 'mail', run }),
      defineJob({ name: 'render', limits: RENDER_LIMITS, run }),
    ];
    const worker = await work(jobs, {
      ...{
        queues: ['default', 'mail', 'held back'],
        rules: { far, tide: far },
        lockDuration: '4s',
      },
      ...{ source: 'app', schedules: [DECLARED] },
    });
    const result = (id: string) => runs.open(id).result();
    expect(await result('retrying')).toEqual({ input: 'one', attempt: 2 });
    expect(await result('delayed: near')).toEqual({ input: 'two', attempt: 1 });
    expect(await result('waiting')).toEqual({ attempt: 1 });
    expect(await result('running')).toEqual({ input: { customer: 'a' }, attempt: 1 });
    expect(await result('limited')).toEqual({ input: { customer: 'a' }, attempt: 1 });
    expect(await held.wait()).toMatchObject({ status: 'succeeded' });
    expect(await runs.get('delayed: far')).toMatchObject({ status: 'delayed' });

    // The schedule has years of slots to catch up on, and begins with the oldest.
    await expect.poll(async () => (await schedules.get('owing')).runCount).toBeGreaterThan(2);
    await schedules.pause('owing');
    const { createdAt: anchor } = await schedules.get('owing');
    expect((await history('owing')).slice(0, 2)).toMatchObject(
      [1, 2].map((slot) => ({ status: 'succeeded', dueAt: new Date(+anchor + slot * PERIOD) })),
    );

    await worker.producer.schedules.set({ id: 'broken', job: 'report', when: 'rule far' });
    expect(await schedules.get('broken')).toMatchObject({ state: 'active' });
    expect(await schedules.resume(PAUSED.id)).toMatchObject({ state: 'active' });
    await expect.poll(() => schedules.get('retiring')).toBeUndefined();
    await expect.poll(() => statuses('failing')).toEqual(['succeeded']);
    await expect.poll(() => alerts).toContain('failing failed resolved');
    expect(alerts).not.toContain('failing failed firing');
    await expect
      .poll(async () => (await schedules.get('retrying')).lastRun)
      .toMatchObject({ status: 'succeeded', attempts: 2 });
    for (const id of ['often', 'overlong']) {
      await expect
        .poll(async () => (await schedules.get(id)).lastRun?.dueAt > startedAt)
        .toBe(true);
    }

    let slot = (await schedules.get('often')).createdAt.getTime() + PERIOD;
    for (const { dueAt, count = 1 } of await history('often')) {
      expect(dueAt.getTime()).toBe(slot);
      slot += count * PERIOD;
    }
    expect(slot).toBeGreaterThan(startedAt.getTime());
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
  });
});

test('code that meets a newer format refuses it, and changes nothing', async () => {
  const { producer, client, work } = await open();
  await client.hset(`${BASE}meta`, 'format', FORMAT + 1);
  const contents = async () => JSON.stringify(await dump(client)).replace(/"ttl":\d+/g, '');
  const before = await contents();
  for (const call of [
    () => work([defineJob({ name: 'report', run() {} })]),
    () => producer.start(),
    () => producer.enqueue('report'),
    () => producer.schedules.remove({ all: true }),
    () => producer.values.set('count', 0),
  ]) {
    await expect(call()).rejects.toMatchObject({ code: 'NEWER_FORMAT' });
  }
  expect(await contents()).toBe(before);
});
