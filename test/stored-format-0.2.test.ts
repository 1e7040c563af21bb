// The fixture's times are those of its dump, so no test here may depend on how long ago that was.
import { openStore } from '@duly/store';
import { startAlerts } from 'duly/worker';
import { describe, test } from 'vitest';
import { loadFixture } from './stored-format/fixtures.ts';
import { AGES, FAR } from './stored-format/sample-data.ts';
import {
  DEBOUNCE,
  DEDUPLICATE,
  LONG_RESULT,
  RETIRED,
  WITH_DATES,
} from './stored-format/sample-data-0.2.ts';
import { sampleJobs } from './stored-format/sample-jobs-0.2.ts';
import { setUp } from './support/duly.ts';

async function open({ onTestFinished }) {
  const loaded = await loadFixture('version-0.2.json', onTestFinished);
  const harness = setUp(loaded.place, onTestFinished);
  const { runs } = harness.producer;
  const store = openStore(loaded.place);
  onTestFinished(store.close);
  /** The work that handlers have done since the dump. */
  const done: string[] = [];
  const jobs = sampleJobs((work) => done.push(work));
  const kept = { age: AGES };
  // With a grace, a machine that stalls does not make a run start twice.
  const options = {
    lockDuration: '4s',
    outageGrace: '5m',
    keep: { completed: kept, failed: kept },
  };
  return {
    ...harness,
    ...loaded,
    store,
    jobs,
    work: (list, more = {}) => harness.work(list, { ...options, ...more }),
    doneBy: (...starts: string[]) => done.filter((work) => starts.some((s) => work.startsWith(s))),
    result: (id: string) => runs.open(id).result(),
    /** Finds a run whose id is random. */
    withInput: async (input: string) =>
      (await runs.list({ limit: 100 })).items.find((run) => run.input === input).runId,
    errors: () => harness.logs.filter(({ level }) => level === 'error'),
  };
}

const by = (items, keyOf, entryOf) =>
  Object.fromEntries(items.map((it) => [keyOf(it), entryOf(it)]));

describe.concurrent('from the fixture of version 0.2,', () => {
  test('every run is read, with its steps and what it waits for', async (t) => {
    const { expect } = t;
    const { runs, jobs } = (await open(t)).producer;
    const { items } = await runs.list({ limit: 100 });
    const nameOf = (run) => run.scheduleId ?? (run.runId.length < 36 ? run.runId : run.input);
    const waiting = (text: string, more = {}) => ({
      ...{ status: 'waiting', reason: expect.stringContaining(text) },
      ...more,
    });
    const child = { job: 'bill', parentId: 'pipeline', tenant: 'acme' };
    const mail = (tenant: string) => ({ status: 'waiting', queue: 'mail', tenant });
    const expected = {
      pipeline: waiting('3 child runs', { tenant: 'acme', input: { since: WITH_DATES.since } }),
      ada: { ...child, status: 'succeeded', result: { account: 'ada', cents: 500 } },
      closed: { ...child, status: 'failed', error: { message: 'The account is closed.' } },
      slow: waiting('the topic "amount"', child),
      sleeps: waiting(`sleeps until ${FAR}`),
      naps: waiting('the step "nap"'),
      hasty: waiting('the topic "go"'),
      waits: waiting('the topic "approval"'),
      flaky: { status: 'failed', attempts: 1, error: { code: 'E_FIXTURE' } },
      abandoned: { status: 'cancelled', reason: 'Nobody answered.' },
      overrun: { status: 'retrying', attempts: 1, error: { code: 'RUN_TIMED_OUT' } },
      'ledger-1': waiting('the topic "go"'),
      'ledger-2': waiting('the earlier runs with its key'),
      'ledger-3': waiting('the earlier runs with its key', { priority: 5 }),
      'ledger-4': { status: 'waiting', priority: 9 },
      holder: waiting('the topic "approval"'),
      successor: waiting('which has its deduplicate key'),
      debounced: { status: 'delayed' },
      frozen: waiting('The tenant "frozen: ü" is paused.', { tenant: 'frozen: ü' }),
      archive: waiting('The job "archive" is paused.', { input: WITH_DATES }),
      held: waiting('The API is busy.', { tenant: 'beta', attempts: 0 }),
      'export-1': { status: 'succeeded' },
      'export-2': waiting('The queue "exports" is paused.'),
      'acme-0': { ...mail('acme'), status: 'succeeded' },
      ...by(
        [1, 2, 3, 4],
        (n) => `acme-${n}`,
        () => mail('acme'),
      ),
      ...by(
        [1, 2, 3],
        (n) => `beta-${n}`,
        () => mail('beta'),
      ),
      ...by(['render', 'digest', 'migrate'], String, () => ({ status: 'running', queue: 'busy' })),
      thumbnail: waiting('for the name "renderer"'),
      moving: { status: 'waiting', queue: 'default' },
      kept: { status: 'delayed', dueAt: new Date(FAR) },
    };
    expect(items.map(nameOf).sort()).toEqual(Object.keys(expected).sort());
    expect(by(items, nameOf, (run) => run)).toMatchObject(expected);

    const children = items.filter(({ job }) => job === 'bill').map(({ runId }) => runId);
    expect(await runs.steps('pipeline')).toMatchObject([
      { name: 'extract', kind: 'step', status: 'succeeded', result: ['ada', 'closed', 'slow'] },
      { name: 'first', kind: 'receive', status: 'succeeded', topic: 'notes', result: 'read' },
      { name: 'bill', kind: 'callMany', children: children.sort(), openChildren: 1 },
    ]);
    const one = { name: 'one', status: 'succeeded', attempts: 1, result: 1 };
    const error = { name: 'PermanentError', message: 'Order 17 is missing.' };
    expect(await runs.steps('flaky')).toMatchObject([one, { status: 'failed', error }]);
    expect(await runs.steps('render')).toMatchObject([one, { status: 'running' }]);
    expect(await runs.steps('abandoned')).toMatchObject([{ status: 'abandoned' }]);
    expect((await runs.steps('sleeps'))[1]).toMatchObject({ kind: 'sleep', until: new Date(FAR) });

    // These read the job index, whose rebuild in the queue "drained" was interrupted.
    const listed = async (filter) => (await runs.list(filter)).items.map(nameOf).sort();
    expect(await listed({ job: 'bill', status: 'failed' })).toEqual(['closed']);
    expect(await listed({ job: 'echo', status: 'delayed' })).toEqual(['debounced', 'kept']);
    expect((await jobs.get('echo')).counts).toMatchObject({ delayed: 2 });
    expect((await jobs.get('mail')).counts).toEqual({
      delayed: 0,
      waiting: 7,
      running: 0,
      retrying: 0,
    });
  });

  test('the settings, the change log and the counts are read', async (t) => {
    const { expect } = t;
    const { producer, store, client, keys, history } = await open(t);
    const { tenants, holds, jobs, workers, schedules, changes } = producer;
    expect(await tenants.getDefaults()).toMatchObject({ concurrency: 5 });
    expect((await tenants.list()).items).toEqual([
      { name: 'acme', paused: false, weight: 2, concurrency: 10, rate: { max: 100, per: 1000 } },
      { name: 'frozen: ü', paused: true, weight: 1, concurrency: 5 },
    ]);
    expect((await holds.list()).items).toMatchObject([
      { job: 'sync', scope: 'tenant', tenant: 'beta', message: 'The API is busy.' },
    ]);
    const paused = (await jobs.list()).items.filter((job) => job.paused);
    expect(paused.map(({ name }) => name)).toEqual(['archive']);
    // The worker's locks have expired, but its outage grace has not.
    expect((await workers.list()).items).toMatchObject([{ version: 'build-7', running: 3 }]);
    expect((await schedules.list()).items).toMatchObject([
      { id: 'dated', state: 'paused', input: WITH_DATES, tenant: 'acme', queue: 'default' },
      { id: 'waits', state: 'active', running: true },
    ]);
    expect(await history('waits')).toMatchObject([
      { status: 'waiting', reason: expect.stringContaining('the topic "approval"') },
      { status: 'skipped' },
    ]);

    expect((await changes.list()).items.map(({ action }) => action).sort()).toEqual([
      ...['jobs.pause', 'queues.pause', 'queues.setLimits', 'schedules.declare', 'schedules.pause'],
      ...['schedules.pauseMany', 'schedules.retire', ...Array(3).fill('schedules.set')],
      ...['tenants.pause', 'tenants.set', 'tenants.setDefaults'],
    ]);
    const origin = { via: 'code', address: 'fixture', user: 'fixture' };
    expect((await changes.list({ scheduleId: 'dated' })).items).toMatchObject([
      { action: 'schedules.pauseMany', diff: { paused: { from: false, to: true } }, origin },
      { effect: 'changed', diff: { when: { from: 'at 2300-01-01T00:00Z', to: `at ${FAR}` } } },
      { effect: 'added' },
    ]);

    // Counts are read only for the last hour or day, so their keys are renamed to recent intervals.
    for (const [span, width] of Object.entries({ hour: 300_000, day: 3_600_000 })) {
      const interval = new RegExp(`(?<=(?:job-tally|active-jobs):${span}:)\\d+`);
      const names = Object.keys(keys).filter((key) => interval.test(key));
      const last = Math.max(...names.map((key) => Number(interval.exec(key))));
      const shift = Math.floor(Date.now() / width) - last;
      const renamed = (key) => key.replace(interval, (n) => Number(n) + shift);
      for (const key of names.sort().reverse()) await client.rename(key, renamed(key));
      expect(await jobs.get('bill', { span })).toMatchObject({
        outcomes: { succeeded: 1, failed: 1, cancelled: 0, skipped: 0, missed: 0 },
        consecutiveFailures: 1,
      });
    }
    expect(await store.board.longestAttempt('digest')).toBe(600_000);
    const imported = store.foreignSchedulers('legacy', 'bull');
    t.onTestFinished(() => imported.close());
    expect(await imported.unfinishedImport()).toEqual({
      paused: false,
      scheduleIds: new Map([['nightly', 'legacy:nightly']]),
    });
  });

  test('waiting runs resume in their order, and repeat no stored step', async (t) => {
    const { expect } = t;
    const { producer, place, work, jobs, doneBy, result, withInput, history, errors } =
      await open(t);
    const { runs, schedules } = producer;
    const alerts = [];
    const onSystemAlert = ({ subject, status }) => alerts.push(`${subject} ${status}`);
    const options = { ...place, logger: false, jobFailures: 1, recoverAfter: 0, onSystemAlert };
    t.onTestFinished((await startAlerts(options)).stop);

    expect(await runs.send('pipeline', 'notes', 'again', { id: 'second' })).toEqual({
      created: false,
    });
    const [holder, successor, slow] = await Promise.all(
      ['holder', 'successor', 'slow'].map(withInput),
    );
    const twin = await producer.enqueue('approve', 'newer', { deduplicate: DEDUPLICATE });
    expect(twin.id).toBe(successor);
    await runs.send(successor, 'approval', 'ravi');
    await runs.retry('flaky');
    await schedules.pause('waits');
    await work(jobs.stopped);

    await runs.send(slow, 'amount', 7);
    expect(await result('pipeline')).toEqual({
      year: 2001,
      notes: ['read', 'unread'],
      outcomes: [
        { account: 'ada', cents: 500 },
        'The account is closed.',
        { account: 'slow', cents: 7 },
      ],
    });
    await runs.send('hasty', 'go', 'now');
    expect(await Promise.all(['hasty', 'flaky', 'naps'].map(result))).toEqual([
      ['now', 1],
      [1, 2],
      2,
    ]);
    expect(doneBy('pipeline', 'bill', 'hasty', 'flaky', 'naps', 'sleeps').sort()).toEqual([
      'flaky two',
      'naps after',
      'pipeline load',
    ]);
    await expect.poll(async () => (await runs.get('sleeps')).reason).toContain(FAR);
    expect(await runs.open('overrun').wait()).toMatchObject({ result: 'again', attempts: 2 });

    expect(doneBy('ledger')).toEqual([]);
    await runs.send('ledger-1', 'go');
    await result('ledger-4');
    expect(doneBy('ledger')).toEqual(['ledger-1', 'ledger-2', 'ledger-3', 'ledger-4']);

    await expect.poll(() => runs.get(successor)).toMatchObject({ status: 'waiting', attempts: 0 });
    await runs.send(holder, 'approval', 'ada');
    expect(await result(successor)).toEqual({ input: 'newer', by: 'ravi' });
    const [{ runId }] = await history('waits');
    await runs.send(runId, 'approval', 'ops');
    expect(await result(runId)).toEqual({ by: 'ops' });

    await expect.poll(() => alerts).toContain('flaky resolved');
    expect(alerts.filter((alert) => alert.endsWith('firing'))).toEqual([]);
    expect(errors()).toEqual([]);
  });

  test("tenants' backlogs drain by weight, and paused and held runs go on when they may", async (t) => {
    const { expect } = t;
    const { producer, work, jobs, doneBy, result, withInput, errors } = await open(t);
    const { runs, schedules } = producer;
    const debounced = await withInput('debounced');
    await work(jobs.stopped, { source: 'app', schedules: [RETIRED] });
    expect(await result('moving')).toBe('moved');
    await work([jobs.mail], { concurrency: 1 });
    await Promise.all(['acme-4', 'beta-3'].map(result));
    expect(doneBy('acme', 'beta').join(' ')).toBe(
      'beta-1 acme-1 beta-2 acme-2 acme-3 beta-3 acme-4',
    );

    expect(doneBy('frozen', 'archive', 'held', 'export', 'moving')).toEqual(['moving']);
    await producer.tenants.resume('frozen: ü');
    await producer.jobs.resume('archive');
    await producer.holds.lift({ job: 'sync' });
    await producer.queues.resume('exports');
    expect(await Promise.all(['frozen', 'held', 'export-2'].map(result))).toEqual([
      'thawed',
      'url',
      'second',
    ]);
    expect(await runs.open('archive').wait()).toMatchObject({
      status: 'succeeded',
      input: WITH_DATES,
    });

    await producer.enqueue('echo', 'replacement', { debounce: DEBOUNCE });
    expect(await runs.get(debounced)).toBeUndefined();
    expect(await schedules.get(RETIRED.id)).toMatchObject({
      pause: { note: 'Kept while it is retired.' },
    });
    expect(errors()).toEqual([]);
  });

  test('the runs of the worker that died in its outage grace are taken over', async (t) => {
    const { expect } = t;
    const { producer, work, jobs, doneBy, result, store, errors } = await open(t);
    const worker = await work(jobs.busy);
    expect(await Promise.all(['render', 'thumbnail', 'digest', 'migrate'].map(result))).toEqual([
      [1, 2],
      'small',
      LONG_RESULT,
      'alone',
    ]);
    expect(doneBy('').sort()).toEqual(['migrate', 'render two', 'thumbnail']);
    expect((await producer.workers.list()).items).toMatchObject([{ id: worker.id }]);
    await expect.poll(() => store.moves.unfinished()).toEqual([]);
    expect(errors()).toEqual([]);
  });
});
