import { openStore } from '@duly/store';
import { createProducer, PermanentError, RateLimitError } from 'duly';
import { startAlerts, startWorker } from 'duly/worker';
import { Redis } from 'ioredis';
import { type Dump, dump } from './dump.ts';
import { AGES, FAR, until, withoutStack } from './sample-data.ts';
import { sampleJobs } from './sample-jobs-0.2.ts';

export const SINCE = new Date('2001-02-03T04:05:06.007Z');
export const WITH_DATES = { since: SINCE, list: [{ at: SINCE }], text: SINCE.toISOString() };
export const LONG_RESULT = 'x'.repeat(1001);
export const DEDUPLICATE = { key: 'k', whenRunning: 'queue' } as const;
export const DEBOUNCE = { key: 'k', window: '90000 days', maxDelay: AGES };
export const RETIRED = { id: 'retired', job: 'echo', when: `at ${FAR}` };

const forever = () => new Promise(() => {});

/** Fills an empty Redis with the kinds of data that version 0.2 added, and dumps it. */
export async function writeSampleData02(url: string): Promise<Dump> {
  const place = { redis: url, prefix: 'duly', logger: false } as const;
  const producer = createProducer(place);
  const { schedules, runs, queues, tenants } = producer;
  const [redis, store] = [new Redis(url), openStore(place)];
  const stops = [() => redis.quit(), store.close, producer.close];

  const releases = new Map<string, () => void>();
  const latch = (name: string) => new Promise<void>((resolve) => releases.set(name, resolve));
  const [exporting, outside, mailing] = ['export', 'outside', 'mail'].map(latch);
  const behaviour = {
    'flaky two': () => Promise.reject(withoutStack(new PermanentError('Order 17 is missing.'))),
    held() {
      throw withoutStack(new RateLimitError('The API is busy.', { after: AGES, scope: 'tenant' }));
    },
    'export-1': () => exporting,
    'outside a step': () => outside,
    'acme-0': () => mailing,
    overrun: forever,
    'render two': forever,
    digest: forever,
  };
  const begun = new Set<string>();
  const jobs = sampleJobs((work) => {
    begun.add(work);
    return behaviour[work]?.();
  });

  const add = (id: string, job: string, input?: unknown, options = {}) =>
    producer.enqueue(job, input, { id, ...options });
  const is = (id: string, status: string) =>
    until(`${id} to be ${status}`, async () => (await runs.get(id))?.status === status);
  const shows = (id: string, text: string) =>
    until(`${id} to wait for ${text}`, async () => (await runs.get(id))?.reason?.includes(text));
  const hasField = (id: string, field: string) =>
    until(`the run ${id} to have ${field}`, () =>
      redis.hexists(`duly:{duly/default}:default:run-${id}`, field),
    );
  async function work(list, options) {
    const worker = await startWorker({ ...place, jobs: list, source: 'app', ...options });
    stops.push(() => worker.stop({ timeout: 0 }));
    return worker;
  }

  async function steps() {
    await add('pipeline', 'pipeline', { since: SINCE }, { tenant: 'acme' });
    await runs.send('pipeline', 'notes', 'read', { id: 'first' });
    await runs.send('pipeline', 'notes', 'unread', { id: 'second' });
    await until('two children to end and one to wait', async () => {
      const call = (await runs.steps('pipeline')).find(({ kind }) => kind === 'callMany');
      const { items } = await runs.list({ parentId: 'pipeline', status: 'waiting' });
      return call?.openChildren === 1 && items[0]?.reason?.includes('amount');
    });
    await add('sleeps', 'sleeper', 'far');
    await add('flaky', 'flaky');
    await add('hasty', 'hasty');
    await add('abandoned', 'approve');
    await Promise.all([shows('sleeps', 'nap'), is('flaky', 'failed'), shows('hasty', '"go"')]);
    releases.get('outside')();
    await hasField('hasty', 'duly-step:late');
    await shows('abandoned', 'approval');
    await runs.cancel('abandoned', { reason: 'Nobody answered.' });
  }

  async function orderAndDeduplication() {
    await add('ledger-1', 'ledger', { account: 'a', waits: true });
    await add('ledger-2', 'ledger', { account: 'a' });
    await add('ledger-3', 'ledger', { account: 'a' }, { priority: 5 });
    await Promise.all([shows('ledger-1', '"go"'), shows('ledger-3', 'earlier runs')]);
    const holder = await producer.enqueue('approve', 'holder', { deduplicate: DEDUPLICATE });
    await shows(holder.id, 'approval');
    await producer.enqueue('approve', 'successor', { deduplicate: DEDUPLICATE });
    await producer.enqueue('echo', 'debounced', { debounce: DEBOUNCE });
  }

  async function pausesAndHolds() {
    await tenants.setDefaults({ concurrency: 5 });
    await tenants.set('acme', { weight: 2, concurrency: 10, rate: { max: 100, per: '1s' } });
    await tenants.pause('frozen: ü');
    await add('frozen', 'echo', 'thawed', { tenant: 'frozen: ü' });
    await producer.jobs.pause('archive');
    await add('archive', 'archive', WITH_DATES, { startWithin: AGES });
    await add('held', 'sync', 'url', { tenant: 'beta' });
    await Promise.all([
      shows('frozen', 'paused'),
      shows('archive', 'paused'),
      shows('held', 'busy'),
    ]);
  }

  /** The second run gets the permit of the first, but cannot be fetched from its paused queue. */
  async function grantedPermit() {
    await queues.setLimits('exports', { concurrency: 3 });
    await add('export-1', 'export');
    await is('export-1', 'running');
    await add('export-2', 'export', 'second');
    await shows('export-2', 'limit');
    await queues.pause('exports');
    releases.get('export')();
    await is('export-1', 'succeeded');
  }

  async function scheduled() {
    const options = { job: 'echo', input: WITH_DATES, tenant: 'acme', queue: 'default' };
    await schedules.set({ id: 'dated', ...options, when: 'at 2300-01-01T00:00Z', tags: ['a'] });
    await schedules.set({ id: 'dated', ...options, when: `at ${FAR}`, tags: ['a'] });
    await schedules.pause({ tag: 'a' });
    await schedules.pause(RETIRED.id, { note: 'Kept while it is retired.' });
    await schedules.set({ id: 'waits', job: 'approve', when: 'every 1s', keep: { age: AGES } });
    await until('a skipped slot', () => redis.zscore('duly:{duly}:skipping', 'waits'));
  }

  /** A queue learns a tenant's weight from a worker, so one run of the tenants' backlog is done. */
  async function backlog() {
    for (const id of [
      'acme-0',
      'acme-1',
      'acme-2',
      'acme-3',
      'acme-4',
      'beta-1',
      'beta-2',
      'beta-3',
    ]) {
      await producer.enqueue(jobs.mail, undefined, { id, tenant: id.slice(0, 4) });
    }
    const worker = await work([jobs.mail], { concurrency: 1, source: undefined });
    await until('the first mail', () => begun.has('acme-0'));
    const stopped = worker.stop();
    releases.get('mail')();
    await stopped;
  }

  /** Leaves a worker in the middle of its runs, which is how a dump shows one that has died. */
  async function busyWorker() {
    const lock = { lockDuration: '2s', outageGrace: '10m' };
    await work(jobs.busy, { ...lock, version: 'build-7', schedules: [] });
    await add('render', 'render');
    await until('a running step', async () => (await runs.steps('render')).length === 2);
    await store.runs.resume({ queue: 'busy', runId: 'render' });
    await add('thumbnail', 'thumbnail', 'small');
    await add('digest', 'digest');
    await Promise.all([shows('thumbnail', 'limit'), is('digest', 'running')]);
    const digest = await store.runs.get({ queue: 'busy', runId: 'digest' });
    const { startedAt, data } = digest;
    const times = { dueAt: data.dueAt, startedAt, finishedAt: startedAt };
    const outcome = { status: 'succeeded', attempts: 1, result: LONG_RESULT, ...times } as const;
    await store.outcomes.write(digest, outcome);
    await until('a retired schedule', () => redis.exists('duly:{duly}:retired:retired'));
    await add('migrate', 'migrate', 'alone');
    await until('the exclusive lock', () => redis.exists('duly:{duly}:barrier'));
  }

  /** Stops a rebuild of the job index, an import and a move, each after its first steps. */
  async function interrupted() {
    // One step of a rebuild visits about 500 runs.
    await producer.enqueueMany(Array(530).fill({ job: 'echo', queue: 'drained' }));
    await producer.enqueue('echo', 'kept', { id: 'kept', queue: 'drained', at: FAR });
    await store.queues.call('drained', (queue) => queue.drain());
    await store.jobIndex.repairStep('drained');

    const imported = store.foreignSchedulers('legacy', 'bull');
    stops.push(() => imported.close());
    await imported.recordMove('nightly', 'legacy:nightly');

    await add('moving', 'echo', 'moved', { queue: 'old' });
    const died = new Error('The process died.');
    await store.moves
      .move('old', 'default', ['moving'], () => Promise.reject(died))
      .catch((error) => error === died || Promise.reject(error));
  }

  try {
    let hasAlerted = false;
    const onSystemAlert = () => {
      hasAlerted = true;
    };
    const alerts = await startAlerts({ ...place, jobFailures: 1, onSystemAlert });
    stops.push(alerts.stop);
    const first = await work(jobs.stopped, { schedules: [RETIRED] });
    await pausesAndHolds();
    await add('overrun', 'overrun', 'again');
    await Promise.all([steps(), orderAndDeduplication(), grantedPermit(), scheduled()]);
    await hasField('overrun', 'duly-abandoned');
    await add('naps', 'sleeper', '30s');
    await shows('naps', 'nap');
    await until('a system alert', () => hasAlerted);
    await alerts.stop();
    await first.stop({ timeout: 1000 });

    const activity = { minutes: new Map(), hasSucceeded: true, failures: 0, longest: 600_000 };
    await store.board.addJobActivity([['digest', activity]]);
    // No worker is left to compute this run's key.
    await add('ledger-4', 'ledger', { account: 'a' }, { priority: 9 });
    await backlog();
    await busyWorker();
    await interrupted();
    return await dump(redis);
  } finally {
    for (const stop of stops.reverse()) await stop();
  }
}
