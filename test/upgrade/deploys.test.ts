import { defineJob } from 'duly';
import { describe, test } from 'vitest';
import { setUpWithRelease } from './support/release.ts';

describe.concurrent('when sharing Redis with the released version,', () => {
  test('its stranded runs move to the new queue of their job, unless their enqueue named the queue', async (t) => {
    const { producer, work, old } = setUpWithRelease(t);
    const byName = await old.producer.enqueue('mail', undefined, { id: 'by-name' });
    const before = old.defineJob({ name: 'mail', queue: 'old', run() {} });
    await (await old.work([before])).stop();
    const named = await old.producer.enqueue(before, undefined, { queue: 'special' });
    const inOld = await old.producer.enqueue(before);

    await work([defineJob({ name: 'mail', queue: 'new', run: () => 'done' })]);
    for (const { id } of [byName, inOld]) {
      t.expect(await producer.runs.open(id).result()).toBe('done');
      t.expect(await old.producer.runs.get(id)).toMatchObject({ queue: 'new', result: 'done' });
    }
    t.expect(await named.get()).toMatchObject({ status: 'waiting', queue: 'special' });
  });

  test('a schedule whose run it left retrying continues, and a released worker can execute that run', async (t) => {
    const { producer, work, history, old } = setUpWithRelease(t);
    const retry = { attempts: 2, delay: '3s' };
    const fail = () => Promise.reject(new Error('The server is down.'));
    const before = old.defineJob({ name: 'mail', queue: 'old', retry, run: fail });
    const worker = await old.work([before], {
      schedules: [{ id: 's', job: before, when: 'every 1s' }],
    });
    await t.expect.poll(async () => (await history('s'))[0]?.status).toBe('retrying');
    await worker.stop();

    // The upgraded worker registers the job's new queue, and leaves that queue to a released worker.
    const moved = { name: 'mail', queue: 'new', retry, run() {} };
    await work([defineJob(moved)], { queues: ['other'] });
    await old.work([old.defineJob(moved)]);
    await t.expect
      .poll(async () => (await producer.schedules.get('s')).runCount)
      .toBeGreaterThan(2);
    t.expect((await history('s'))[0]).toMatchObject({ status: 'succeeded', attempts: 2 });
  });

  test('a schedule that it stored is unchanged when it is set again, in both directions', async (t) => {
    const { producer, old } = setUpWithRelease(t);
    const handler = { name: 'mail', queue: 'mail', run() {} };
    const list = (job) => [
      { id: 'own', job, when: '@daily' },
      { id: 'named', job, when: '@daily', queue: 'special' },
    ];
    const sync = (side, job, source) =>
      side.schedules.sync(
        list(job).map((one) => ({ ...one, id: source + one.id })),
        { source },
      );
    await sync(old.producer, old.defineJob(handler), 'first');
    t.expect(await sync(producer, defineJob(handler), 'first')).toMatchObject({ changed: [] });
    await sync(producer, defineJob(handler), 'second');
    t.expect(await sync(old.producer, old.defineJob(handler), 'second')).toMatchObject({
      changed: [],
    });
    await old.producer.schedules.import(await producer.schedules.export());
    t.expect(await old.producer.schedules.list()).toEqual(await producer.schedules.list());
  });

  test('the schedules of a released canary are removed, and those of a live released worker stay', async (t) => {
    const { producer, work, old } = setUpWithRelease(t);
    const declaring = (start, job, whens) => {
      const schedules = Object.entries(whens).map(([id, when]) => ({ id, job, when }));
      return start([job], { source: 'app', schedules });
    };
    const handler = { name: 'report', run() {} };
    await declaring(work, defineJob(handler), { a: 'every 1m', b: 'every 1m' });
    await declaring(old.work, old.defineJob(handler), { b: 'every 2m', kept: '@daily' });
    const canary = await declaring(old.work, old.defineJob(handler), {
      a: 'every 1h',
      x: '@daily',
    });
    // The canary runs long enough for the other workers to see it.
    await producer.schedules.set({ id: 'clock', job: 'report', when: 'every 1s', limit: 5 });
    await t.expect.poll(() => producer.schedules.get('clock')).toMatchObject({ runCount: 5 });
    await producer.schedules.remove('clock');
    await canary.stop();

    const stored = async () =>
      (await old.producer.schedules.list()).items.map(({ id, when }) => `${id}: ${when}`);
    await t.expect.poll(stored).toEqual(['a: every 1m', 'b: every 2m', 'kept: @daily']);
  });
});
