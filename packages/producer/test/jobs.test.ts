import { defineBatchJob, defineJob, PermanentError } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { latch, setUp } from '../../../test/support/duly.ts';
import { causeOf } from '../src/survey/error-groups.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describe('jobs.list', () => {
  const bill = defineJob({
    name: 'bill',
    run(customer) {
      if (customer < 30) throw new PermanentError(`The card of customer ${customer} was declined`);
      if (customer < 40) throw new PermanentError('The gateway answered with status 503');
    },
  });
  const mail = defineJob({ name: 'a-mail', run() {} });

  test('gives counts, rates, times and errors by cause, and can put the most failures first', async () => {
    const { producer, work } = setUp();
    const worker = await work([bill, mail]);
    const runs = await producer.enqueueMany([
      ...times(100, (input) => ({ job: bill, input })),
      { job: mail },
    ]);
    await producer.enqueue(bill, 50, { delay: '1h' });
    await Promise.all(runs.map((run) => run.wait()));
    await worker.stop();

    const names = async (options) =>
      (await producer.jobs.list(options)).items.map(({ name }) => name);
    expect(await names({})).toEqual(['a-mail', 'bill']);
    const { items, cursor } = await producer.jobs.list({ sort: 'failed', span: 'hour', limit: 1 });
    expect(await names({ sort: 'failed', span: 'hour', cursor })).toEqual(['a-mail']);
    expect(items).toMatchObject([
      {
        name: 'bill',
        paused: false,
        counts: { delayed: 1, waiting: 0, running: 0, retrying: 0 },
        outcomes: { succeeded: 60, failed: 40 },
        failureRate: 0.4,
        consecutiveFailures: 0,
        errors: [
          { cause: 'The card of customer * was declined', status: 'failed', count: 30 },
          { cause: 'The gateway answered with status 503', count: 10 },
        ],
      },
    ]);
    const [{ duration, lateness, intervals, errors }] = items;
    for (const { p50, p95, p99, max } of [duration, lateness])
      expect([p50, p95, p99, max]).toEqual([p50, p95, p99, max].toSorted((a, b) => a - b));
    expect(intervals).toHaveLength(12);
    expect(intervals.reduce((sum, { outcomes }) => sum + outcomes.failed, 0)).toBe(40);
    expect((await producer.runs.list({ job: 'bill', error: errors[0].cause })).items).toHaveLength(
      30,
    );
  });

  test('counts the runs that have been trimmed, and the failures since the last success', async () => {
    const { producer, work } = setUp();
    const worker = await work([bill], { concurrency: 1, keep: { failed: { count: 1 } } });
    await producer.enqueueMany([1, 99, 2, 3, 4].map((input) => ({ job: bill, input })));
    await expect
      .poll(async () => (await producer.queues.list()).items[0]?.counts)
      .toMatchObject({ waiting: 0, running: 0, completed: 1, failed: 1 });
    await worker.stop();
    expect(await producer.jobs.get('bill')).toMatchObject({
      outcomes: { failed: 4 },
      consecutiveFailures: 3,
    });
  });

  test('refuses bad options', async () => {
    const { jobs } = setUp().producer;
    await expect(jobs.list({ span: 'week' })).rejects.toThrow(/span .*hour, day/);
    await expect(jobs.list({ srot: 'name' })).rejects.toThrow(/sort/);
    await expect(jobs.pause('')).rejects.toMatchObject({ code: 'EMPTY_ID' });
  });
});

test.each([
  ['The server answered 503 Service Unavailable', 'The server answered 503 Service Unavailable'],
  ['The command exited with code 3: No org 7', 'The command exited with code 3: No org *'],
  ['connect ECONNREFUSED 10.0.0.7:5432', 'connect ECONNREFUSED *'],
  ['No user "ada" in org_9f2, nor ada@example.com.', 'No user "*" in *, nor *.'],
  ["It can't find 'x' and doesn't say why\nat line 2", "It can't find '*' and doesn't say why"],
  ['Request failed with status code 404 after 1.5s', 'Request failed with status code 404 after *'],
  ['Order 0b9e6a52-7d0c-4f0e-8a3e-aaaaaaaaaaaa is gone', 'Order * is gone'],
  ["Customer 4711's card wasn't accepted", "Customer *'s card wasn't accepted"],
  ['', '(no message)'],
])('the cause of %j is %j, and is its own cause', (message, cause) => {
  expect([causeOf(message), causeOf(cause)]).toEqual([cause, cause]);
});

describe('jobs.pause', () => {
  const reasonOf = (producer, run) => async () => (await producer.runs.get(run.id)).reason;
  const PAUSED = 'The job "report" is paused.';

  test('holds its runs in every queue and says why, while its queues go on', async () => {
    const { producer, work } = setUp();
    const report = defineJob({
      name: 'report',
      limits: { concurrency: 50 },
      run: (input) => input,
    });
    const mail = defineJob({ name: 'mail', run() {} });
    await producer.jobs.pause('report');
    const runs = await producer.enqueueMany(
      times(300, (input) => ({ job: report, input, queue: `q${input % 2}` })),
    );
    expect(await reasonOf(producer, runs[0])()).toBe(PAUSED);

    const options = { queues: ['q0', 'q1'] };
    const first = await work([report, mail], options);
    await (await producer.enqueue(mail, undefined, { queue: 'q0' })).result();
    await expect
      .poll(async () => (await producer.runs.waiting()).items)
      .toMatchObject([{ kind: 'paused', reason: PAUSED, count: 300 }]);
    await runs.pop().cancel();
    await first.stop();
    await work([report, mail], options);
    await expect
      .poll(() => producer.jobs.get('report'))
      .toMatchObject({
        paused: true,
        counts: { waiting: 299 },
      });

    await producer.jobs.resume('report');
    expect(await Promise.all(runs.map((run) => run.result()))).toEqual(
      times(299, (input) => input),
    );
  });

  test('lets a run in progress finish, and holds a run that wakes from a step', async () => {
    const { producer, work } = setUp();
    const { open, opened } = latch();
    const report = defineJob({
      name: 'report',
      run: (waits, ctx) => (waits ? ctx.receive('go') : opened),
    });
    await work([report]);
    const [running, asleep] = await producer.enqueueMany(
      [false, true].map((input) => ({ job: report, input })),
    );
    await expect
      .poll(async () => (await producer.jobs.get('report')).counts)
      .toMatchObject({ running: 1, waiting: 1 });
    await expect.poll(reasonOf(producer, asleep)).toMatch(/message/);
    await producer.jobs.pause('report');
    open();
    await running.result();
    await producer.runs.send(asleep.id, 'go', 1);
    await expect.poll(reasonOf(producer, asleep)).toBe(PAUSED);
    await expect
      .poll(async () => (await producer.runs.waiting()).items)
      .toMatchObject([{ kind: 'paused', count: 1 }]);
    await producer.jobs.resume('report');
    expect(await asleep.result()).toBe(1);
  });

  test('holds a run whose input is invalid, and a batch that was still collecting', async () => {
    const { producer, work } = setUp();
    const input = z.number();
    const batches = [];
    const report = defineBatchJob({
      name: 'report',
      input,
      batch: { size: 2, window: '2s' },
      run: (all) => void batches.push(all),
    });
    await work([report]);
    const collected = await producer.enqueue(report, 1);
    await expect.poll(async () => (await collected.get()).status).toBe('running');
    await producer.jobs.pause('report');
    const invalid = await producer.enqueue('report', 'one');
    await expect
      .poll(async () => (await producer.runs.waiting()).items)
      .toMatchObject([{ kind: 'paused', count: 2 }]);
    expect(batches).toEqual([]);
    await producer.jobs.resume('report');
    expect([(await collected.wait()).status, (await invalid.wait()).status]).toEqual([
      'succeeded',
      'failed',
    ]);
  });

  test('is the recorded reason of the slots that its schedules miss', async () => {
    const { producer, work, history } = setUp();
    await producer.jobs.pause('report');
    await work([defineJob({ name: 'report', run() {} })]);
    await producer.schedules.set({ id: 's', job: 'report', when: 'every 1s' });
    const reasons = async (status) =>
      (await history('s')).filter((one) => one.status === status).map(({ reason }) => reason);
    await expect
      .poll(async () => (await reasons('missed')).join(), { timeout: 10_000 })
      .toContain(PAUSED);
    await producer.jobs.resume('report');
    await expect.poll(() => reasons('succeeded')).not.toEqual([]);
  });

  test('strands no run when pauses and resumptions race the workers', async () => {
    const { producer, work } = setUp();
    const report = defineJob({ name: 'report', run() {} });
    await work([report]);
    const runs = [];
    for (let round = 0; round < 20; round++) {
      await producer.jobs.pause('report');
      const [added] = await Promise.all([
        producer.enqueueMany(times(10, () => ({ job: report }))),
        producer.jobs.resume('report'),
      ]);
      runs.push(...added);
      await Promise.all(added.map((run) => run.result()));
    }
    expect((await producer.jobs.get('report')).outcomes.succeeded).toBe(runs.length);
  });
});
