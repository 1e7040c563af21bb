import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { latch, rawRedis } from '../../../test/support/duly.ts';
import { setUpAlerts } from './support/alerts.ts';

test('failures raise one alert among several processes, and a success resolves it', async () => {
  const { work, job, startAlerting, yearly, runOnce, expectAlerts, alertsOf, prefix } =
    setUpAlerts();
  const boardUrl = 'https://example.com/admin/';
  await Promise.all([work([job]), ...[1, 2, 3].map(() => startAlerting({ boardUrl }))]);
  await yearly('a/b:ü', { tags: ['ops'] });
  const run = await runOnce('a/b:ü', 'The disk\nis full');
  await expectAlerts('failed').toEqual(['a/b:ü firing']);
  await runOnce('a/b:ü', 'Again');
  await runOnce('a/b:ü');
  await expectAlerts('failed').toEqual(['a/b:ü firing', 'a/b:ü resolved']);

  const [firing, resolved] = alertsOf('failed');
  expect(firing).toEqual({
    id: expect.any(String),
    kind: 'failed',
    status: 'firing',
    prefix,
    scheduleId: 'a/b:ü',
    job: 'job',
    tags: ['ops'],
    runId: run.id,
    at: expect.any(Date),
    since: expect.any(Date),
    message: 'Schedule "a/b:ü" has failed: The disk is full',
    url: 'https://example.com/admin/schedules/-?id=a%2Fb%3A%C3%BC',
  });
  expect(resolved.message).toBe('Schedule "a/b:ü" has recovered: a run has succeeded.');
  expect(resolved.since).toEqual(firing.since);
  expect(resolved.id).not.toBe(firing.id);
});

test('a failure that was over before any process reviewed it still raises an alert', async () => {
  const { work, job, startAlerting, yearly, runOnce, expectAlerts, alertsOf } = setUpAlerts();
  await Promise.all([work([job]), yearly('a')]);
  await runOnce('a', 'Briefly');
  await runOnce('a');
  await startAlerting();
  await expectAlerts('failed').toEqual(['a firing', 'a resolved']);
  expect(alertsOf('failed')[0].message).toContain('Briefly');
});

test('a schedule that flaps within recoverAfter raises one alert', async () => {
  const { work, job, startAlerting, yearly, runOnce, expectAlerts } = setUpAlerts();
  await Promise.all([
    work([job]),
    startAlerting({ recoverAfter: '1h' }),
    yearly('a'),
    yearly('last'),
  ]);
  for (const message of ['No', undefined, 'No', undefined]) await runOnce('a', message);
  await runOnce('last', 'No');
  await expectAlerts('failed').toEqual(['a firing', 'last firing']);
});

test('afterFailures delays an alert unless the schedule pauses, and alert: false disables it', async () => {
  const { work, job, startAlerting, yearly, runOnce, expectAlerts, alertsOf } = setUpAlerts();
  await Promise.all([work([job]), startAlerting()]);
  await yearly('off', { alert: false });
  await yearly('patient', { alert: { afterFailures: 2 } });
  await yearly('pausing', { alert: { afterFailures: 5 }, pauseAfterFailures: 1 });
  for (const id of ['off', 'patient', 'pausing']) await runOnce(id, 'No');
  await expectAlerts('failed').toEqual(['pausing firing']);
  await runOnce('patient', 'No');
  await expectAlerts('failed').toEqual(['pausing firing', 'patient firing']);
  await yearly('off');
  await expectAlerts('failed').toContain('off firing');
  expect(alertsOf('failed').map(({ message }) => message)).toEqual([
    'Schedule "pausing" has failed and is paused: No',
    'Schedule "patient" has failed 2 times in a row: No',
    'Schedule "off" has failed: No',
  ]);
});

test('removing a schedule closes its alert without calling it a recovery, and leaves no keys', async () => {
  const { work, job, startAlerting, yearly, runOnce, expectAlerts, alertsOf, producer, prefix } =
    setUpAlerts();
  await Promise.all([work([job]), startAlerting(), yearly('a')]);
  await runOnce('a', 'No');
  await expectAlerts('failed').toEqual(['a firing']);
  await producer.schedules.remove('a');
  await expectAlerts('failed').toEqual(['a firing', 'a resolved']);
  expect(alertsOf('failed')[1]).toMatchObject({
    job: 'job',
    message: expect.stringMatching(/removed/),
  });
  const keys = ['due', 'states'].map((key) => `${prefix}:{${prefix}}:alerts:${key}`);
  const redis = rawRedis();
  await expect.poll(() => redis.exists(keys)).toBe(0);
});

test('with no worker and no ticker, slots are reported as missed or late until a worker is back', async () => {
  const { work, job, startAlerting, producer, expectAlerts, alertsOf } = setUpAlerts();
  await startAlerting({ lateAfter: 250 });
  await producer.schedules.setMany([
    { id: 'often', job, when: 'every 100ms' },
    { id: 'rare', job, when: '@yearly' },
  ]);
  await producer.schedules.reschedule('rare', { delay: 100 });
  await expectAlerts('missed').toEqual(['often firing']);
  await expectAlerts('late').toEqual(['rare firing']);
  expect(alertsOf('missed')[0].message).toMatch(/has missed .* No worker is running\.$/);
  expect(alertsOf('late')[0].message).toMatch(/has not begun\. No worker is running\.$/);

  await work([job]);
  await expectAlerts('missed').toContain('often resolved');
  await expectAlerts('late').toContain('rare resolved');
});

test('with a ticker but no worker of its job, slots are also reported as late or missed', async () => {
  const { work, job, startAlerting, producer, expectAlerts, alertsOf } = setUpAlerts();
  await Promise.all([work([defineJob({ name: 'other', run() {} })]), startAlerting()]);
  await producer.schedules.set({ id: 'a', job, when: '@yearly', queue: 'unserved' });
  await producer.schedules.reschedule('a', { delay: 100 });
  await expectAlerts('late').toEqual(['a firing']);
  expect(alertsOf('late')[0].message).toContain('No worker knows the job "job".');
  await producer.schedules.set({ id: 'b', job, when: 'every 100ms', queue: 'unserved' });
  await expectAlerts('missed').toEqual(['b firing']);
});

test('a run that no live worker can continue is late, although its slots are only skipped', async () => {
  const { work, startAlerting, producer, expectAlerts, alertsOf, statuses } = setUpAlerts();
  const run = () => Promise.reject(new Error('No'));
  const job = defineJob({ name: 'job', retry: { attempts: 2, delay: '1h' }, run });
  const worker = await work([job]);
  await producer.schedules.set({ id: 'a', job, when: 'every 200ms' });
  await expect.poll(() => statuses('a')).toContain('retrying');
  await worker.stop();
  await startAlerting();
  await expectAlerts('late').toEqual(['a firing']);
  expect(alertsOf('late')[0].message).toMatch(/cannot go on\. No worker is running\.$/);
});

test.for([
  ['job', 'moved', 'No worker of this job serves the queue "default".'],
  ['renamed', 'default', 'No worker knows the job "job".'],
])(
  'a run is reviewed by its own job and queue after its schedule changes to %s on %s',
  async (row) => {
    const [name, queue, why] = row;
    const { work, job, handler, startAlerting, yearly, producer, expectAlerts, alertsOf } =
      setUpAlerts();
    handler.next = () => Promise.reject(new Error('The server is down.'));
    const worker = await work([{ ...job, retry: { attempts: 2, delay: '1h' } }]);
    await yearly('a');
    const run = await producer.schedules.runNow('a');
    await expect.poll(() => run.get()).toMatchObject({ status: 'retrying' });
    await worker.stop();
    // With this overlap the run blocks nothing, and so stays open.
    const present = { ...job, name, queue };
    await work([present], {
      schedules: [{ id: 'a', job: present, when: '@yearly', overlap: 'allow' }],
    });
    await startAlerting();
    await expectAlerts('late').toEqual(['a firing']);
    expect(alertsOf('late')[0].message.split('cannot go on. ')[1]).toBe(why);
  },
);

test('a run past its expected duration raises an alert while it runs, which its end resolves', async () => {
  const { work, job, handler, startAlerting, yearly, producer, expectAlerts, alertsOf } =
    setUpAlerts();
  const { open, opened } = latch();
  handler.next = () => opened;
  await Promise.all([work([{ ...job, expectedDuration: 20 }]), startAlerting(), yearly('a')]);
  const run = await producer.schedules.runNow('a');
  await expectAlerts('slow').toEqual(['a firing']);
  expect(alertsOf('slow')[0].runId).toBe(run.id);
  open();
  await expectAlerts('slow').toEqual(['a firing', 'a resolved']);
});

test('noSuccessFor raises an alert with no worker, and counts again from each success', async () => {
  const { work, job, startAlerting, yearly, runOnce, producer, expectAlerts, alertsOf } =
    setUpAlerts();
  await startAlerting();
  const progress = { createdAt: Date.now() - 7_200_000 };
  const alert = { noSuccessFor: '1h' };
  await producer.schedules.import([{ id: 'a', job: 'job', when: '@reboot', alert, progress }]);
  await expectAlerts('no-success').toEqual(['a firing']);
  expect(alertsOf('no-success')[0].message).toContain('no success for 1h. It never had one.');
  await work([job]);
  await runOnce('a');
  await expectAlerts('no-success').toEqual(['a firing', 'a resolved']);
  await yearly('a', { alert: { noSuccessFor: 200 } });
  await expectAlerts('no-success').toEqual(['a firing', 'a resolved', 'a firing']);
  expect(alertsOf('no-success')[2].message).toContain('The last was at');
});

test('a schedule that breaks raises an alert, and setting it again resolves it', async () => {
  const { work, job, startAlerting, producer, prefix, expectAlerts, yearly } = setUpAlerts();
  await Promise.all([work([job]), startAlerting()]);
  await producer.schedules.set({ id: 'a', job, when: 'every 100ms' });
  await rawRedis().hset(`${prefix}:{${prefix}}:definitions`, 'a', '{');
  await expectAlerts('broken').toEqual(['a firing']);
  await yearly('a');
  await expectAlerts('broken').toEqual(['a firing', 'a resolved']);
});

test('healthy schedules leave nothing to review, and a storm gives each schedule one alert', async () => {
  const { work, job, startAlerting, producer, prefix, runOnce, yearly, alertsOf, expectAlerts } =
    setUpAlerts();
  const ids = Array.from({ length: 300 }, (_, index) => `s${index}`);
  const worker = await work([job]);
  await yearly('healthy');
  await runOnce('healthy');
  await worker.stop();
  await producer.schedules.setMany(ids.map((id) => ({ id, job, when: 'every 100ms' })));
  const due = `${prefix}:{${prefix}}:alerts:due`;
  expect(await rawRedis().exists(due)).toBe(0);

  await Promise.all([startAlerting({ lateAfter: 250 }), startAlerting({ lateAfter: 250 })]);
  await expectAlerts('missed').toHaveLength(ids.length);
  expect(new Set(alertsOf('missed').map(({ scheduleId }) => scheduleId))).toEqual(new Set(ids));
  // However long the outage lasts, they need no further review.
  expect(await rawRedis().zcount(due, '-inf', '(+inf')).toBe(0);
});

test.each([
  [true, /alert must be false, or an object/],
  [{ afterFailure: 2 }, /Did you mean "afterFailures"/],
  [{ afterFailures: 0 }, /alert\.afterFailures/],
  [{ noSuccessFor: 'soon' }, /alert\.noSuccessFor/],
])('a schedule refuses the alert option %j', async (alert, message) => {
  await expect(setUpAlerts().yearly('a', { alert })).rejects.toThrow(message);
});
