import { defineJob } from 'duly';
import { createBoard } from 'duly/board';
import { expect, onTestFinished, test, vi } from 'vitest';
import { QUICK, startWebhook } from '../../../packages/monitor/test/support/alerts.ts';
import { samplesOf } from '../../../packages/monitor/test/support/metrics.ts';
import { setUpBoard } from './support/board.ts';

const job = defineJob({ name: 'job', retry: { attempts: 1 }, run: (input) => input.length });

test('/metrics reports schedules, queues and workers, and drops a removed schedule', async () => {
  const { get, producer, work } = await setUpBoard();
  const scrape = async () => samplesOf(await get('/metrics'));
  await work([job], { concurrency: 3 });
  await producer.schedules.setMany([
    { id: 'good', job, input: 'text', when: '@yearly', immediately: true },
    { id: 'bad', job, when: '@yearly', immediately: true },
  ]);
  await producer.enqueue(job, '', { queue: 'unserved' });
  await expect.poll(scrape).toMatchObject({
    duly_redis_up: 1,
    'duly_schedules{state="active"}': 2,
    duly_schedules_failing: 1,
    duly_slot_longest_wait_seconds: 0,
    'duly_schedule_failures{schedule="bad"}': 1,
    'duly_schedule_last_success_timestamp_seconds{schedule="good"}': expect.any(Number),
    'duly_queue_runs{queue="unserved",state="waiting"}': 1,
    'duly_queue_workers{queue="unserved"}': 0,
    'duly_queue_workers{queue="default"}': 1,
    'duly_workers{state="running"}': 1,
    duly_workers_concurrency: 3,
  });
  await producer.schedules.remove('bad');
  expect(await get('/metrics')).not.toContain('"bad"');
});

test('/metrics has series for 200 schedules, tagged ones first, and reports waiting slots', async () => {
  const { get, producer } = await setUpBoard();
  const many = Array.from({ length: 210 }, (_, n) => ({ id: `a${n}`, job, when: '@yearly' }));
  await producer.schedules.setMany([
    ...many,
    { id: 'z', job, when: 'every 100ms', tags: ['metrics'] },
  ]);
  const listed = (await get('/metrics')).match(/^duly_schedule_failures.*/gm);
  expect(listed).toHaveLength(200);
  expect(listed[0]).toContain('schedule="z"');
  await expect
    .poll(async () => samplesOf(await get('/metrics')).duly_slot_longest_wait_seconds)
    .toBeGreaterThan(0);
});

test('/metrics needs a token if the board has one, and accepts the read-only token', async () => {
  const [token, readToken] = ['a', 'b'].map((letter) => letter.repeat(32));
  const { call } = await setUpBoard({ token, readToken });
  expect((await call('GET', '/metrics')).status).toBe(401);
  const headers = { Authorization: `Bearer ${readToken}` };
  expect(await call('GET', '/metrics', undefined, headers)).toMatchObject({
    status: 200,
    headers: { 'content-type': expect.stringMatching(/^text\/plain;.* version=0\.0\.4/) },
  });
});

test("with no worker, the board sends an alert to the environment's webhook, with a link", async () => {
  const { url, lines } = await startWebhook();
  vi.stubEnv('DULY_ALERT_WEBHOOK', url);
  vi.stubEnv('DULY_BOARD_URL', 'https://jobs.example.com');
  vi.stubEnv('DULY_ALERT_LATE_AFTER', '250ms');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { producer } = await setUpBoard();
  await producer.schedules.set({ id: 'a', job, when: 'every 100ms' });
  await expect.poll(lines).toHaveLength(1);
  expect(lines()[0]).toMatch(
    /"a" has missed .* No worker is running\. <https:\/\/jobs\.example\.com\/schedules\/-\?id=a\|Open>$/,
  );
});

test('the alerts option calls onAlert, and rejects unknown keys', async () => {
  const onAlert = vi.fn();
  const { producer } = await setUpBoard({ alerts: { ...QUICK, onAlert } });
  await producer.schedules.set({ id: 'a', job, when: '@yearly', alert: { noSuccessFor: 1 } });
  await expect.poll(() => onAlert.mock.calls).toMatchObject([[{ kind: 'no-success' }]]);
  expect(() => createBoard({ alerts: { hook: onAlert } })).toThrow(/alerts has no option "hook"/);
});
