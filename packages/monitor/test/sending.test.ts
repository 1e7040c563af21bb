import { openStore } from '@duly/store';
import { startAlerts } from 'duly/worker';
import { expect, onTestFinished, test } from 'vitest';
import { rawRedis } from '../../../test/support/duly.ts';
import { slackText } from '../src/alerts/slack-text.ts';
import { webhookDestination } from '../src/alerts/webhook.ts';
import { setUpAlerts, startWebhook } from './support/alerts.ts';

const ALERT = { kind: 'missed', status: 'firing', prefix: 'duly', scheduleId: 'a', message: 'No' };
const NO_SUCCESS = { alert: { noSuccessFor: 1 } };

test('a failing webhook is retried, does not block onAlert, and its URL stays secret', async () => {
  const { startAlerting, yearly, expectAlerts, logs, prefix } = setUpAlerts();
  const { url, requests, lines } = await startWebhook(500);
  const webhook = url.replace('//', '//me:p%40ss@');
  await Promise.all([startAlerting({ webhook, onAlert: undefined }), startAlerting({ webhook })]);
  await yearly('<!channel> & co', NO_SUCCESS);
  await expectAlerts('no-success').toHaveLength(1);
  await expect
    .poll(lines)
    .toEqual([
      `🚨 [${prefix}] Schedule "&lt;!channel&gt; &amp; co" has had no success for 1ms. It never had one.`,
    ]);
  expect(requests.map(({ status, body }) => [status, Object.keys(body)])).toEqual([
    [500, ['text']],
    [200, ['text']],
  ]);
  expect(requests[1].headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
  expect(JSON.stringify(logs)).toContain('It answered with status 500');
  const keys = await rawRedis().keys(`${prefix}:*`);
  expect(JSON.stringify([logs, keys])).not.toMatch(/SECRET|p%40ss|p@ss/);
});

test('a redirect counts as a failure, and a failure never quotes the URL', async () => {
  const { url, requests } = await startWebhook(302);
  const send = (to) => webhookDestination(new URL(to)).send([ALERT], 0);
  expect(await send(url)).toMatchObject({ count: 0, failure: 'It answered with status 302.' });
  expect(requests).toHaveLength(1);
  const { count, failure } = await send(url.replace('http:', 'https:'));
  expect([count, failure]).toEqual([0, expect.stringMatching(/^It gave no answer \(\w+\)\.$/)]);
});

test('an alert that one process could not send is sent by the next, under the same id', async () => {
  const { startAlerting, yearly, expectAlerts, alertsOf, prefix } = setUpAlerts();
  const tried = [];
  const first = await startAlerting({
    onAlert(alert) {
      tried.push(alert.id);
      throw new Error('The pager is down');
    },
  });
  await yearly('a', NO_SUCCESS);
  await expect.poll(() => tried.length).toBeGreaterThan(0);
  await first.stop();
  // Skips the backoff between retries.
  await rawRedis().hset(`${prefix}:{${prefix}}:alerts:to:hook`, 'until', 0);
  await startAlerting();
  await expectAlerts('no-success').toEqual(['a firing']);
  expect(alertsOf('no-success')[0].id).toBe(tried[0]);
});

test('an alert that onAlert keeps rejecting is logged and skipped', async () => {
  const { startAlerting, yearly, expectAlerts, alerts, logs, prefix } = setUpAlerts();
  await rawRedis().hset(`${prefix}:{${prefix}}:alerts:to:hook`, { sent: 0, failures: 6 });
  await startAlerting({
    onAlert: (alert) => (alert.scheduleId === 'a' ? Promise.reject('No') : alerts.push(alert)),
  });
  await yearly('a', NO_SUCCESS);
  await expect.poll(() => logs.find(({ lost }) => lost)?.lost).toContain('Schedule "a"');
  await yearly('b', NO_SUCCESS);
  await expectAlerts('no-success').toEqual(['b firing']);
});

test('stopping sends the alert of a run that has only just failed', async () => {
  const { work, job, startAlerting, yearly, runOnce, alertsOf } = setUpAlerts();
  const [, alerts] = await Promise.all([
    work([job]),
    startAlerting({ lateAfter: '1h' }),
    yearly('a'),
  ]);
  await runOnce('a', 'No');
  await alerts.stop();
  expect(alertsOf('failed')).toHaveLength(1);
});

test('a process that froze with a batch stores none of it, and overflow is counted', async () => {
  const { redis, prefix, yearly } = setUpAlerts();
  const store = openStore({ redis, prefix });
  onTestFinished(() => store.close());
  await yearly('a', NO_SUCCESS);
  const take = () => store.alerts.takeReviews({ limit: 9, overdueBefore: 0, destinations: ['d'] });
  const frozen = await take();
  expect([frozen.pending.length, (await take()).pending.length]).toEqual([1, 0]);
  await rawRedis().del(`${prefix}:{${prefix}}:alerts:lease`);

  const alerts = Array(10_003).fill({ ...ALERT, job: 'job', at: 1, since: 1 });
  const reviews = [{ id: 'a', version: '', alerts }];
  const next = await take();
  expect([await frozen.commit(reviews), await next.commit(reviews)]).toEqual([false, true]);
  expect(await store.alerts.takeUnsent('d', 1, 60_000)).toMatchObject({ dropped: 3 });
  expect(await store.alerts.takeUnsent('d', 1, 60_000)).toBeUndefined();
});

test('a storm of alerts becomes one short message, in which a rarer kind is not lost', () => {
  const storm = Array.from({ length: 5000 }, (_, index) => ({ ...ALERT, scheduleId: `s${index}` }));
  const failed = { ...ALERT, kind: 'failed', message: 'It failed', url: 'https://x/?a&b' };
  expect(slackText([...storm, failed], 7).split('\n')).toEqual([
    '🚨 [duly] No',
    expect.stringMatching(/^And 4999 more "missed" alerts firing: "s1", .*"s10", …$/),
    '🚨 [duly] It failed <https://x/?a&amp;b|Open>',
    '7 earlier alerts were dropped, as too many were waiting.',
  ]);
});

test.each([
  [{ webhook: 'hooks.example.com/SECRET' }, /^webhook must be a URL(?!.*SECRET)/],
  [{ webhook: 'file:///SECRET' }, /^webhook must be a URL(?!.*SECRET)/],
  [{ onAlert: 'page' }, /onAlert must be a function/],
  [{ lateAfter: 0 }, /lateAfter/],
  [{ webHook: 'x' }, /Did you mean "webhook"/],
])('startAlerts refuses %j', async (options, message) => {
  await expect(startAlerts(options)).rejects.toThrow(message);
});
