import { openStore } from '@duly/store';
import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { latch, setUp } from '../../../test/support/duly.ts';
import { keysMatching } from '../../../test/support/keys.ts';
import { runAll, times, trackConcurrency } from './support/concurrency.ts';

/** A job that records the tenant of each start. `-` stands for no tenant. */
function recording(options = {}, onStart = (_count, _ctx) => {}) {
  const starts = [];
  const job = defineJob({
    name: 'mail',
    run: (_, ctx) => onStart(starts.push(ctx.tenant ?? '-'), ctx),
    ...options,
  });
  function shares(from, to) {
    const counts = {};
    for (const tenant of starts.slice(from, to)) counts[tenant] = (counts[tenant] ?? 0) + 1;
    return counts;
  }
  return { job, starts, shares };
}

function expectShares(actual, expected) {
  expect(Object.keys(actual).sort()).toEqual(Object.keys(expected).sort());
  for (const [tenant, count] of Object.entries(expected))
    expect(Math.abs(actual[tenant] - count), JSON.stringify(actual)).toBeLessThanOrEqual(3);
}

const drain = async (work, jobs, concurrency = 1) =>
  (await work(jobs, { concurrency, once: true })).stopped;

describe('tenants take turns', () => {
  test('in proportion to their weights, and runs with no tenant count as one', async () => {
    const { producer, work } = setUp();
    const { job, shares } = recording();
    for (const tenant of ['a', 'b', undefined])
      await producer.enqueueMany(times(200, { job, tenant }));
    // A weight also applies to the runs that are already waiting.
    await producer.tenants.set('a', { weight: 3 });
    await drain(work, [job]);
    expectShares(shares(0, 250), { a: 150, b: 50, '-': 50 });
    expectShares(shares(400, 600), { b: 100, '-': 100 });
  });

  test('when many runs are fetched at once, each tenant in the order of its runs', async () => {
    const { producer, work } = setUp();
    const seen = [];
    const job = defineJob({
      name: 'job',
      run: (input, { tenant }) => void seen.push([tenant, input]),
    });
    for (const tenant of ['a', 'b', 'c', 'd'])
      await producer.enqueueMany(times(300, { job, tenant }));
    await drain(work, [job], 100);
    const inputsOf = (tenant, list) => list.filter(([one]) => one === tenant).map(([, n]) => n);
    for (const tenant of ['a', 'b', 'c', 'd']) {
      expect(inputsOf(tenant, seen)).toEqual([...Array(300).keys()]);
      expect(inputsOf(tenant, seen.slice(0, 600))).toHaveLength(150);
    }
  });

  test('only within a priority', async () => {
    const { producer, work } = setUp();
    const { job, starts } = recording();
    await producer.enqueueMany([
      ...times(2, { job, tenant: 'low', priority: -1 }),
      ...times(2, { job }),
      ...times(2, { job, tenant: 'a', priority: 5 }),
      ...times(2, { job, tenant: 'b', priority: 5 }),
    ]);
    await drain(work, [job]);
    expect(starts).toEqual(['a', 'b', 'a', 'b', '-', '-', 'low', 'low']);
  });

  test.each([
    ['no limit', {}, undefined],
    ['a limit for each key', { limits: { concurrency: 1, key: (n) => n % 50 } }, undefined],
    ['a limit on the job', { limits: { concurrency: 2 } }, undefined],
    ['a limit on all queues', {}, { concurrency: 2 }],
  ])(
    'so a new tenant starts within 20 starts behind a backlog, with %s',
    async (_, options, all) => {
      const { producer, work } = setUp();
      const { open, opened } = latch();
      const { job, starts } = recording(options, (count) => (count >= 30 ? opened : undefined));
      if (all) await producer.queues.setLimits({ all: true }, all);
      await producer.tenants.set('big', { weight: 100 });
      await producer.enqueueMany(times(1500, { job, tenant: 'big' }));
      await work([job], { concurrency: 4 });
      await expect.poll(() => starts.length).toBeGreaterThanOrEqual(30);
      const late = await producer.enqueue(job, 7777.5, { tenant: 'new' });
      // Under a shared limit the run must reach the limiter, where the backlog is waiting.
      if (all || options.limits?.concurrency === 2)
        await expect.poll(async () => (await late.get()).reason).toContain('limit of 2');
      const before = starts.length;
      open();
      await late.result();
      expect(starts.indexOf('new') - before).toBeLessThan(20);
    },
  );

  test('by weight in the wait queue of a limit', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const { job, shares } = recording({ limits: { concurrency: 1 } }, () => opened);
    await producer.tenants.set('a', { weight: 2 });
    const runs = [];
    for (const tenant of ['a', 'b', undefined])
      runs.push(...(await producer.enqueueMany(times(60, { job, tenant }))));
    let held = 0;
    await work([job], { hooks: { prepare: ({ on }) => on('held', () => held++) } });
    await expect.poll(() => held).toBe(179);
    open();
    await Promise.all(runs.map((run) => run.result()));
    expectShares(shares(1, 81), { a: 40, b: 20, '-': 20 });
  });

  test('and save up no credit while idle or paused', async () => {
    const { producer, work } = setUp();
    const { job, shares } = recording({}, async (count) => {
      if (count !== 100) return;
      await producer.enqueueMany(times(100, { job, tenant: 'idle' }));
      await producer.tenants.resume('paused');
    });
    await producer.tenants.pause('paused');
    await producer.enqueueMany(times(1, { job, tenant: 'idle' }));
    await producer.enqueueMany(times(60, { job, tenant: 'paused' }));
    await producer.enqueueMany(times(300, { job, tenant: 'busy' }));
    await drain(work, [job]);
    expectShares(shares(100, 190), { idle: 30, paused: 30, busy: 30 });
  });

  test('although one of them enqueues its next run only from its last', async () => {
    const { producer, work } = setUp();
    const { job, shares } = recording({}, async (count, ctx) => {
      if (ctx.tenant?.startsWith('chain') && count < 100) await ctx.enqueue(job);
    });
    await producer.enqueueMany(times(100, { job }));
    await producer.enqueueMany(['chain1', 'chain2'].map((tenant) => ({ job, tenant })));
    await drain(work, [job]);
    expectShares(shares(0, 90), { chain1: 30, chain2: 30, '-': 30 });
  });

  test('with their delayed runs, retries, manual retries and scheduled runs', async () => {
    const { producer, work, redis, prefix } = setUp();
    const failing = defineJob({
      name: 'mail',
      retry: { attempts: 1 },
      run: () => Promise.reject(new Error('No.')),
    });
    await producer.enqueueMany(times(30, { job: failing, tenant: 'manual' }));
    await drain(work, [failing]);
    const retried = { ...failing, retry: { attempts: 2, delay: '1h' } };
    const retries = await producer.enqueueMany(times(30, { job: retried, tenant: 'retry' }));
    await drain(work, [retried]);

    const { job, shares } = recording();
    await producer.enqueueMany(times(100, { job, tenant: 'backlog' }));
    await producer.runs.retry({ tenant: 'manual' });
    const [last] = (
      await producer.enqueueMany(times(30, { job, tenant: 'delayed', delay: 1 }))
    ).slice(-1);
    const ids = times(30).map(({ input }) => `s${input}`);
    await producer.schedules.setMany(
      ids.map((id) => ({ id, job, tenant: 'scheduled', when: '@yearly', immediately: true })),
    );
    const store = openStore({ redis, prefix });
    await Promise.all(retries.map(({ id }) => store.runs.resume({ queue: 'default', runId: id })));
    await store.close();
    await expect.poll(async () => (await last.get()).status).toBe('waiting');
    await drain(work, [job]);
    expectShares(shares(0, 100), {
      backlog: 20,
      manual: 20,
      retry: 20,
      delayed: 20,
      scheduled: 20,
    });
  });

  test('and are not held back by their cancelled runs', async () => {
    const { producer, work, bull } = setUp();
    const { job, starts } = recording();
    await producer.enqueueMany(times(2000, { job, tenant: 'a' }));
    await bull((queue) => queue.drain());
    await producer.enqueueMany([...times(200, { job, tenant: 'b' }), { job, tenant: 'a' }]);
    await drain(work, [job]);
    expect(starts).toHaveLength(201);
    expect(starts.indexOf('a')).toBeLessThan(50);
  });
});

test('a tenant that is alone gets every place of a worker', async () => {
  const { producer, work } = setUp();
  const { opened } = latch();
  const { job, starts } = recording({}, () => opened);
  await producer.enqueueMany(times(30, { job, tenant: 'a' }));
  await work([job], { concurrency: 25 });
  await expect.poll(() => starts.length).toBe(25);
});

describe("a tenant's limits", () => {
  test('hold across jobs, queues and workers, also for runs enqueued by name', async () => {
    const { producer, work } = setUp();
    const { run, peak } = trackConcurrency();
    const tenant = (input) => (input % 2 === 0 ? 'even' : 'odd');
    const jobs = ['a', 'b'].map((name) => defineJob({ name, queue: name, tenant, run }));
    await producer.tenants.set('even', { concurrency: 2 });
    await Promise.all([work(jobs), work(jobs)]);
    const records = await runAll(producer, [
      ...times(30, { job: jobs[0] }),
      ...times(30, { job: 'b' }),
    ]);
    expect(peak(({ input }) => input % 2 === 0)).toBe(2);
    expect(peak(({ input }) => input % 2 === 1)).toBeGreaterThan(2);
    expect(records.map((record) => record.tenant)).toEqual(
      records.map(({ input }) => tenant(input)),
    );
  });

  test("take none of a job's permits from other tenants while they are full", async () => {
    const { producer, work } = setUp();
    const { job, starts } = recording({ limits: { concurrency: 3 } });
    await producer.tenants.set('slow', { rate: { max: 1, per: '1h' } });
    await work([job]);
    const slow = await producer.enqueueMany(times(10, { job, tenant: 'slow' }));
    await runAll(producer, times(10, { job, tenant: 'other' }));
    expect(starts.filter((tenant) => tenant === 'slow')).toHaveLength(1);
    await expect
      .poll(async () => (await slow[9].get()).reason)
      .toBe('The limit of 1 in 1h for the tenant "slow" was reached.');
  });

  test.each([
    ['its own', (tenants, settings) => tenants.set('a', settings)],
    ['the default', (tenants, settings) => tenants.setDefaults(settings)],
  ])('apply to waiting runs when %s rate is raised', async (_, set) => {
    const { producer, work } = setUp();
    const { job, starts } = recording();
    await set(producer.tenants, { rate: { max: 2, per: '1h' } });
    await work([job]);
    const runs = await producer.enqueueMany(times(8, { job, tenant: 'a' }));
    await expect.poll(async () => (await runs[7].get()).reason).toContain('2 in 1h');
    expect(starts).toHaveLength(2);
    await runAll(producer, times(5, { job }));
    await set(producer.tenants, { rate: { max: 100, per: '1s' } });
    await Promise.all(runs.map((run) => run.result()));
  });
});

test('a paused tenant starts nothing, holds up nobody, and goes on when it is resumed', async () => {
  const { producer, work } = setUp();
  const { open, opened } = latch();
  const { job, starts } = recording({ limits: { concurrency: 1 } }, () => opened);
  await work([job]);
  const [running, ...waiting] = await producer.enqueueMany(times(6, { job, tenant: 'a' }));
  await expect.poll(async () => (await waiting[4].get()).reason).toContain('limit of 1');
  expect(await producer.tenants.pause('a')).toEqual({ name: 'a', paused: true, weight: 1 });
  open();
  await running.result();
  await runAll(producer, times(5, { job, tenant: 'b' }));
  await expect
    .poll(async () => (await Promise.all(waiting.map((run) => run.get()))).map((r) => r.reason))
    .toEqual(Array(5).fill('The tenant "a" is paused.'));
  expect(starts.join('')).toBe('abbbbb');
  await waiting.pop().cancel();
  await producer.tenants.resume('a');
  await Promise.all(waiting.map((run) => run.result()));
  expect(starts.join('')).toBe('abbbbbaaaa');
});

test('a run goes on if its tenant is resumed while it waits for something else', async () => {
  const { producer, work } = setUp();
  const { job } = recording();
  await producer.tenants.pause('a');
  await work([job]);
  const group = await producer.group({ hold: true });
  const run = await group.add(job, 0, { tenant: 'a' });
  await expect.poll(async () => (await run.get()).reason).toBe('Its group is on hold.');
  await producer.tenants.resume('a');
  await group.release();
  expect((await run.wait()).status).toBe('succeeded');
});

test('settings are read back with the defaults filled in, and listed in pages', async () => {
  const { tenants } = setUp().producer;
  await tenants.setDefaults({ concurrency: 5, weight: 2 });
  await tenants.pause('b');
  await tenants.set('b', { rate: { max: 10, per: '1s' } });
  await tenants.set('{a}:"é\n', { weight: 3, concurrency: 1 });
  await tenants.set('c', { weight: 4 });
  await tenants.set('c', {});
  expect(await tenants.getDefaults()).toEqual({ concurrency: 5, weight: 2 });
  expect(await tenants.get('c')).toEqual({ name: 'c', paused: false, weight: 2, concurrency: 5 });
  const first = await tenants.list({ limit: 1 });
  expect(first.items).toEqual([
    { name: 'b', paused: true, weight: 2, concurrency: 5, rate: { max: 10, per: 1000 } },
  ]);
  expect(await tenants.list({ cursor: first.cursor })).toEqual({
    items: [{ name: '{a}:"é\n', paused: false, weight: 3, concurrency: 1 }],
    cursor: undefined,
  });
  await expect(tenants.set('a', { weight: 0 })).rejects.toThrow('settings.weight');
  await expect(tenants.set('a', { wieght: 1 })).rejects.toThrow('Did you mean "weight"?');
  await expect(tenants.pause('')).rejects.toMatchObject({ code: 'EMPTY_ID' });
});

describe("a run's tenant", () => {
  const tenantOf = (_, { tenant }) => tenant ?? null;

  test("comes from the option, or else from the job's function of the parsed input", async () => {
    const { producer, work } = setUp();
    const input = z.object({ customer: z.string().toLowerCase().optional() });
    const job = defineJob({
      name: 'job',
      input,
      tenant: ({ customer }) => customer,
      run: tenantOf,
    });
    await work([job]);
    const records = await runAll(producer, [
      { job, input: { customer: 'ACME' } },
      { job, input: { customer: 'ACME' }, tenant: 'other' },
      { job: 'job', input: { customer: 'ACME' } },
      { job, input: {} },
    ]);
    expect(records.map(({ result }) => result)).toEqual(['acme', 'other', 'acme', null]);
    expect((await producer.runs.list({ tenant: 'acme' })).items).toHaveLength(2);
    const schedule = await producer.schedules.set({
      id: 's',
      job,
      input: { customer: 'X' },
      when: '@yearly',
    });
    expect(schedule.tenant).toBe('x');
    expect(await (await producer.schedules.runNow('s')).result()).toBe('x');
  });

  test("is its parent's, unless the call or its job gives one", async () => {
    const { producer, work } = setUp();
    const plain = defineJob({ name: 'plain', run: tenantOf });
    const own = defineJob({ name: 'own', tenant: 'own', run: tenantOf });
    const parent = defineJob({
      name: 'parent',
      run: (_, { enqueue }) =>
        Promise.all([
          enqueue(plain),
          enqueue(plain, 0, { tenant: 'given' }),
          enqueue(own),
          enqueue('own'),
        ]),
    });
    await work([plain, own, parent]);
    const children = await (await producer.enqueue(parent, 0, { tenant: 'parent' })).result();
    const results = children.map(({ id }) => producer.runs.open(id).result());
    expect(await Promise.all(results)).toEqual(['parent', 'given', 'own', 'own']);
  });

  test('is in its events', async () => {
    const { work } = setUp();
    const job = defineJob({ name: 'job', run() {} });
    const worker = await work([job]);
    const seen = [];
    worker.on('*', ({ type, tenant }) => seen.push(`${type} ${tenant}`));
    await (await worker.producer.enqueue(job, 0, { tenant: 'a', delay: '1h' })).cancel();
    await worker.producer.enqueue(job, 0, { tenant: 'b' });
    await expect
      .poll(() => seen)
      .toEqual(['enqueued a', 'cancelled a', 'enqueued b', 'started b', 'succeeded b']);
  });

  test('is refused at the call if the function fails, and fails a run enqueued by name', async () => {
    const { producer, work } = setUp();
    const job = defineJob({ name: 'job', tenant: (input) => input.customer, run() {} });
    const message = 'The tenant function of job "job" failed for this input';
    await expect(producer.enqueue(job, { customer: {} })).rejects.toThrow(message);
    await work([job]);
    await expect((await producer.enqueue('job', null)).result()).rejects.toThrow(message);
  });
});

test('tenants with no runs and no settings leave nothing in Redis', async () => {
  const { producer, work, redis, prefix, bullJob } = setUp();
  const job = defineJob({
    name: 'job',
    tenant: (n) => `t${n % 40}`,
    limits: { concurrency: 3 },
    run() {},
  });
  await producer.tenants.set('t1', { weight: 5, concurrency: 1 });
  await producer.tenants.pause('t2');
  const runs = await producer.enqueueMany(times(200, { job }));
  await (await producer.enqueue(job, 0, { tenant: 'cancelled', priority: 1 })).cancel();
  const removed = await producer.enqueue(job, 0, { tenant: 'removed', priority: 2 });
  await (await bullJob(removed.id)).remove();
  await work([job]);
  await producer.tenants.resume('t2');
  await Promise.all(runs.map((run) => run.result()));
  await producer.tenants.set('t1', {});
  await expect
    .poll(() => keysMatching({ redis, prefix }, /tenant|^limits$|^gate|^passes/))
    .toEqual([]);
});
