import { setTimeout as sleep } from 'node:timers/promises';
import { openStore } from '@duly/store';
import { createProducer, defineJob, PermanentError } from 'duly';
import { startAlerts, startWorker } from 'duly/worker';
import { Redis } from 'ioredis';
import { type Dump, dump } from './dump.ts';

// Each time here is either within a second of the dump or centuries after it, so the dump behaves
// the same whenever it is loaded.
export const FAR = '2400-01-01T00:00:00.000Z';
export const AGES = '100000 days';

export const PAUSED = {
  id: 'paused: ü/{x}',
  description: 'It has every option.',
  job: 'report',
  input: { team: 'ops', list: [1, null, 'ü'] },
  when: ['0 9 1 * MON', 'every day at 10:30'],
  timezone: 'Europe/Berlin',
  tags: ['reports', 'ü'],
  startAt: new Date('2300-01-01T00:00Z'),
  endAt: new Date(FAR),
  limit: 500,
  immediately: false,
  jitter: '5s',
  except: ['2300-12-24..2300-12-26'],
  days: 'both',
  dst: { gap: 'skip', repeat: 'twice' },
  missed: 'all',
  overlap: 'queue',
  startWithin: '1h',
  queue: 'default',
  priority: 7,
  pauseAfterFailures: 3,
  keep: { count: 50, age: '30d' },
  alert: { afterFailures: 2, noSuccessFor: AGES },
} as const;

export const DECLARED = { id: 'declared', job: 'report', when: `at ${FAR}` };
export const PERIOD = 250;
export const far = (after: Date) => (after < new Date(FAR) ? new Date(FAR) : undefined);
export const RENDER_LIMITS = { concurrency: 1, key: ({ customer }) => customer };

/** Removes the stack trace, which would name folders of the machine that wrote the fixture. */
export const withoutStack = (error: Error) =>
  Object.assign(error, { code: 'E_FIXTURE', stack: '' });

export async function until(what: string, check: () => unknown): Promise<void> {
  for (const end = Date.now() + 45_000; !(await check()); await sleep(20)) {
    if (Date.now() > end) throw new Error(`Timed out waiting for ${what}.`);
  }
}

/** Fills an empty Redis with the kinds of data that version 0.1 has, and dumps it while a worker is still busy. */
export async function writeSampleData(url: string): Promise<Dump> {
  const place = { redis: url, prefix: 'duly', logger: false } as const;
  const producer = createProducer(place);
  const { schedules, runs, queues, values } = producer;
  const [redis, store] = [new Redis(url), openStore(place)];
  const stops = [() => redis.quit(), store.close, producer.close];
  const has = (id: string, status: string) =>
    until(`${id} to have a ${status} record`, async () =>
      (await schedules.history(id)).items.some((record) => record.status === status),
    );
  const is = (id: string, status: string) =>
    until(`${id} to be ${status}`, async () => (await runs.get(id))?.status === status);

  async function busyWorker() {
    let tideFails = false;
    const nextTide = (after: Date) => (Math.floor(after.getTime() / PERIOD) + 1) * PERIOD;
    const worker = await startWorker({
      ...place,
      jobs: [
        defineJob({
          name: 'report',
          async run(input, ctx) {
            if (!ctx.scheduleId) ctx.log.info('Counted the rows.');
            await ctx.progress(100);
            return { rows: 3, input };
          },
        }),
        defineJob({
          name: 'doomed',
          run: () => Promise.reject(withoutStack(new PermanentError('No.'))),
        }),
        defineJob({ name: 'render', limits: RENDER_LIMITS, run: () => new Promise(() => {}) }),
      ],
      rules: { far, tide: (after) => new Date(tideFails ? after : nextTide(after)) },
      source: 'app',
      schedules: [DECLARED, { ...DECLARED, id: 'retiring' }],
    });
    stops.push(() => worker.stop({ timeout: 0 }));
    await worker.producer.schedules.set({ id: 'custom', job: 'report', when: 'rule far' });
    await worker.producer.schedules.set({ id: 'broken', job: 'report', when: 'rule tide' });
    tideFails = true;
    await until('a break', async () => (await schedules.get('broken')).state === 'broken');
  }

  async function scheduled() {
    await schedules.set(PAUSED);
    await schedules.pause(PAUSED.id, { note: 'Until the audit is over.' });
    const origin = { address: '127.0.0.1', access: 'login', user: 'admin' } as const;
    await store.board.addChange({ action: 'schedules.pause', scheduleId: PAUSED.id, origin });
    await schedules.set({ id: 'finished', job: 'report', when: 'every 100ms', limit: 2 });
    await schedules.set({ ...DECLARED, id: 'moved' });
    await schedules.reschedule('moved', '2350-01-01T00:00Z');
    await schedules.set({ ...DECLARED, id: 'failing', job: 'doomed', immediately: true });
    const every = `every ${PERIOD}ms`;
    await schedules.set({ id: 'overlong', job: 'render', input: { customer: 'b' }, when: every });
    await has('overlong', 'skipped');
    await until('an end', async () => (await schedules.get('finished')).state === 'finished');
  }

  async function oneOff() {
    await (await producer.enqueue('report', { team: 'ü' }, { id: 'succeeded' })).wait();
    await (await producer.enqueue('doomed', undefined, { id: 'failed' })).wait();
    await (await producer.enqueue('report', undefined, { id: 'cancelled', at: FAR })).cancel();
    await is('cancelled', 'cancelled');
    await producer.enqueue('report', 'far', { id: 'delayed: far', at: FAR, priority: -5 });
    await producer.enqueue('report', 'once', { at: FAR, deduplicate: { key: 'k' } });
    await queues.pause('held back');
    await producer.enqueue('report', undefined, { id: 'waiting', queue: 'held back' });
    await producer.enqueue('render', { customer: 'a' }, { id: 'running' });
    await is('running', 'running');
    await producer.enqueue('render', { customer: 'a' }, { id: 'limited' });
    await until('a limit', async () => (await runs.get('limited')).reason);

    const done = await producer.group({ id: 'done' });
    await done.add('report', 1);
    await done.wait();
    const held = await producer.group({ id: 'held', hold: { timeout: AGES } });
    const member = await held.add('report', 2);
    await until('a hold', async () => (await member.get()).reason);
  }

  /** Starts a newer worker of the same source. It stops as two runs fail, so neither is retried. */
  async function retrying() {
    let fail: () => void;
    const failing = new Promise((_, reject) => {
      fail = () => reject(withoutStack(new Error('The mail server is away.')));
    });
    const job = defineJob({
      name: 'mail',
      queue: 'mail',
      retry: { delay: 100 },
      run: () => failing,
    });
    const worker = await startWorker({
      ...{ ...place, source: 'app', schedules: [DECLARED] },
      ...{ jobs: [job], queues: ['mail'] },
    });
    stops.push(() => worker.stop({ timeout: 0 }));
    await producer.enqueue(job, 'one', { id: 'retrying' });
    await schedules.set({ id: 'retrying', job, when: 'every 100ms', limit: 1 });
    await Promise.all([is('retrying', 'running'), has('retrying', 'running')]);
    const stopped = worker.stop();
    fail();
    await stopped;
    await producer.enqueue(job, 'two', { id: 'delayed: near', delay: 500 });
  }

  try {
    const alerted = new Set();
    const alerts = await startAlerts({ ...place, onAlert: (one) => alerted.add(one.scheduleId) });
    stops.push(alerts.stop);
    await queues.setLimits('default', { concurrency: 50 });
    await queues.setLimits({ all: true }, { rate: { max: 1000, per: '1s' } });
    await values.set('settings', { colour: 'grün', sizes: [1, 2] });
    await values.set('token', 'soon gone', { ttl: '1h' });
    await values.increment('count', 41);
    const often = { job: 'report', when: `every ${PERIOD}ms`, keep: { age: AGES } };
    await schedules.set({ id: 'often', ...often });
    await schedules.set({ id: 'owing', ...often, queue: 'held back', missed: 'all' });
    await has('often', 'missed');
    await busyWorker();
    await Promise.all([scheduled(), oneOff(), has('often', 'succeeded')]);
    await retrying();
    await until('an alert', () => alerted.has('failing'));
    await alerts.stop();
    return await dump(redis);
  } finally {
    for (const stop of stops.reverse()) await stop();
  }
}
