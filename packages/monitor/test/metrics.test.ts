import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createProducer, defineJob } from 'duly';
import { startMonitor } from 'duly/worker';
import { expect, onTestFinished, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { MAX_JOBS } from '../src/metrics/recorder.ts';
import { monitorWith, samplesOf } from './support/metrics.ts';

const good = defineJob({ name: 'good', expectedDuration: 5, run: () => sleep(30) });
const bad = defineJob({
  name: 'bad',
  retry: { attempts: 2, delay: 1 },
  run: () => Promise.reject(new Error('No')),
});
const of = (job, more = '') => `{job_name="${job}",queue="default"${more}}`;

test("a worker's counters start at 0, and then count its attempts, outcomes and times", async () => {
  const { work, another } = setUp();
  const monitor = await monitorWith({ port: 0 });
  const scrape = async () => samplesOf(await (await fetch(`${monitor.url}/metrics`)).text());
  await work([good, bad], { monitor });
  expect(await scrape()).toMatchObject({
    [`duly_outcomes_total${of('bad', ',outcome="failed"')}`]: 0,
    duly_worker_ready: 1,
  });

  const before = Date.now() / 1000;
  await another({ monitor }).enqueueMany([{ job: good }, { job: bad }]);
  await expect.poll(scrape).toMatchObject({
    [`duly_runs_enqueued_total${of('good')}`]: 1,
    [`duly_outcomes_total${of('good', ',outcome="succeeded"')}`]: 1,
    [`duly_attempts_slow_total${of('good')}`]: 1,
    [`duly_outcomes_total${of('bad', ',outcome="failed"')}`]: 1,
    [`duly_attempts_started_total${of('bad')}`]: 2,
    [`duly_attempts_retried_total${of('bad')}`]: 1,
    [`duly_attempt_duration_seconds_count${of('bad')}`]: 2,
    [`duly_run_lateness_seconds_count${of('bad')}`]: 1,
  });
  const samples = await scrape();
  expect(samples[`duly_attempt_duration_seconds_sum${of('good')}`]).toBeGreaterThan(0.02);
  expect(samples[`duly_attempt_duration_seconds_sum${of('good')}`]).toBeLessThan(20);
  expect(samples[`duly_job_last_success_timestamp_seconds${of('good')}`]).toBeGreaterThan(before);
  expect(samples[`duly_job_last_success_timestamp_seconds${of('bad')}`]).toBeUndefined();
});

test('missed and skipped slots are counted one by one, as history counts them', async () => {
  const { another, history } = setUp();
  const monitor = await monitorWith();
  const producer = another({ monitor });
  await producer.schedules.set({ id: 'a', job: good, when: 'every 100ms' });
  await expect.poll(async () => (await history('a'))[0]?.count).toBeGreaterThan(1);
  await producer.schedules.remove('a');
  const samples = samplesOf(await monitor.metrics());
  const records = await history('a');
  for (const status of ['missed', 'skipped']) {
    const counts = records.filter((one) => one.status === status).map(({ count = 1 }) => count);
    expect(samples[`duly_outcomes_total${of('good', `,outcome="${status}"`)}`]).toBe(
      counts.reduce((a, b) => a + b),
    );
  }
});

test('jobs beyond the limit share one series, and job names are escaped', async () => {
  const monitor = await monitorWith();
  const producer = setUp().another({ monitor });
  await producer.enqueue('a"} 1\\');
  await producer.enqueueMany(Array.from({ length: MAX_JOBS + 9 }, (_, n) => ({ job: `j${n}` })));
  const samples = samplesOf(await monitor.metrics());
  const series = Object.keys(samples).filter((name) => name.startsWith('duly_runs_enqueued'));
  expect(series).toHaveLength(MAX_JOBS + 1);
  expect(samples[`duly_runs_enqueued_total${of('a\\"} 1\\\\')}`]).toBe(1);
  expect(samples['duly_runs_enqueued_total{job_name="(other)",queue="(other)"}']).toBe(10);
});

test.each([
  ['', (prefix) => [`duly.outcomes.${prefix}.a_1_c___.default.succeeded:1|c`, /:\d+\|ms$/]],
  [
    'dogstatsd://',
    (prefix) => [
      `duly.outcomes:1|c|#prefix:${prefix},job_name:a_1_c_.é,queue:default,outcome:succeeded`,
      /^duly\.attempt\.duration:\d+\|ms\|#/,
    ],
  ],
])(
  'StatsD at "%shost" gets counts and times, and the last ones are flushed on stop',
  async (scheme, want) => {
    const { work, producer, prefix } = setUp();
    const lines = [];
    const server = createSocket('udp4', (packet) => lines.push(...String(packet).split('\n')));
    await once(server.bind(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const monitor = await monitorWith({ statsd: `${scheme}127.0.0.1:${server.address().port}` });
    const job = defineJob({ name: 'a:1|c,.é', run() {} });
    const worker = await work([job], { monitor });
    await (await producer.enqueue(job)).wait();
    await worker.stop();
    await monitor.stop();
    const [count, time] = want(prefix);
    await expect
      .poll(() => lines)
      .toEqual(
        expect.arrayContaining([
          count,
          expect.stringMatching(time),
          expect.stringMatching(/^duly\.job\.last_success\.timestamp.*:[\d.]+\|g/),
        ]),
      );
  },
);

test('logMetrics writes what each job did since the previous report', async () => {
  const { work, producer, logs, logger, prefix } = setUp();
  await work([good, bad], { monitor: await monitorWith({ logMetrics: 50, logger }) });
  await producer.enqueue(good);
  const lines = () => logs.filter(({ message }) => message === 'Job metrics.');
  await expect.poll(() => lines().filter(({ succeeded }) => succeeded)).toHaveLength(1);
  const reports = () => logs.filter((line) => line[`duly.worker.ready.${prefix}`] === 1).length;
  const seen = reports();
  await expect.poll(reports).toBeGreaterThan(seen + 1);
  expect(lines().filter(({ succeeded }) => succeeded)).toMatchObject([
    { job: 'good', succeeded: 1, duration: { mean: expect.any(Number), max: expect.any(Number) } },
  ]);
  expect(lines().filter(({ job }) => job === 'bad')).toEqual([]);
});

test.each([
  [{ port: '9464' }, /port must be/],
  [{ statsd: '8125' }, /statsd must be an address/],
  [{ statsd: 'http://localhost:8125' }, /statsd must be an address/],
  [{ logMetrics: 'often' }, /logMetrics/],
  [{ statsD: 'x' }, /Did you mean "statsd"/],
])('startMonitor refuses %j', async (options, message) => {
  await expect(startMonitor(options)).rejects.toThrow(message);
});

test('a monitor that was not awaited is refused', () => {
  expect(() => createProducer({ monitor: monitorWith() })).toThrow(/await it/);
});
