import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { latch, rawRedis } from '../../../test/support/duly.ts';
import { setUpAlerts } from './support/alerts.ts';

test('failures raise one alert among several processes, and a success resolves it', async () => {
  const { work, job, watch, yearly, runOnce, heard, of, prefix } = setUpAlerts();
  const boardUrl = 'https://example.com/admin/';
  await Promise.all([work([job]), ...[1, 2, 3].map(() => watch({ boardUrl }))]);
  await yearly('a/b:ü', { tags: ['ops'] });
  const run = await runOnce('a/b:ü', 'The disk\nis full');
  await heard('failed').toEqual(['a/b:ü firing']);
  await runOnce('a/b:ü', 'Again');
  await runOnce('a/b:ü');
  await heard('failed').toEqual(['a/b:ü firing', 'a/b:ü resolved']);

  const [firing, resolved] = of('failed');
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

test('a failure that was over before any process looked is still told', async () => {
  const { work, job, watch, yearly, runOnce, heard, of } = setUpAlerts();
  await Promise.all([work([job]), yearly('a')]);
  await runOnce('a', 'Briefly');
  await runOnce('a');
  await watch();
  await heard('failed').toEqual(['a firing', 'a resolved']);
  expect(of('failed')[0].message).toContain('Briefly');
});

test('a schedule that flaps within recoverAfter raises one alert', async () => {
  const { work, job, watch, yearly, runOnce, heard } = setUpAlerts();
  await Promise.all([work([job]), watch({ recoverAfter: '1h' }), yearly('a'), yearly('last')]);
  for (const message of ['No', undefined, 'No', undefined]) await runOnce('a', message);
  await runOnce('last', 'No');
  await heard('failed').toEqual(['a firing', 'last firing']);
});

test('afterFailures holds an alert back, but not past a pause, and false turns it off', async () => {
  const { work, job, watch, yearly, runOnce, heard, of } = setUpAlerts();
  await Promise.all([work([job]), watch()]);
  await yearly('off', { alert: false });
  await yearly('patient', { alert: { afterFailures: 2 } });
  await yearly('pausing', { alert: { afterFailures: 5 }, pauseAfterFailures: 1 });
  for (const id of ['off', 'patient', 'pausing']) await runOnce(id, 'No');
  await heard('failed').toEqual(['pausing firing']);
  await runOnce('patient', 'No');
  await heard('failed').toEqual(['pausing firing', 'patient firing']);
  await yearly('off');
  await heard('failed').toContain('off firing');
  expect(of('failed').map(({ message }) => message)).toEqual([
    'Schedule "pausing" has failed and is paused: No',
    'Schedule "patient" has failed 2 times in a row: No',
    'Schedule "off" has failed: No',
  ]);
});

test('removing a schedule closes its alert without calling it a recovery, and leaves nothing', async () => {
  const { work, job, watch, yearly, runOnce, heard, of, producer, prefix } = setUpAlerts();
  await Promise.all([work([job]), watch(), yearly('a')]);
  await runOnce('a', 'No');
  await heard('failed').toEqual(['a firing']);
  await producer.schedules.remove('a');
  await heard('failed').toEqual(['a firing', 'a resolved']);
  expect(of('failed')[1]).toMatchObject({ job: 'job', message: expect.stringMatching(/removed/) });
  const keys = ['due', 'states'].map((key) => `${prefix}:{${prefix}}:alerts:${key}`);
  const redis = rawRedis();
  await expect.poll(() => redis.exists(keys)).toBe(0);
});

test('with no worker and no ticker, slots are told as missed or late until a worker is back', async () => {
  const { work, job, watch, producer, heard, of } = setUpAlerts();
  await watch({ lateAfter: 250 });
  await producer.schedules.setMany([
    { id: 'often', job, when: 'every 100ms' },
    { id: 'rare', job, when: '@yearly' },
  ]);
  await producer.schedules.reschedule('rare', { delay: 100 });
  await heard('missed').toEqual(['often firing']);
  await heard('late').toEqual(['rare firing']);
  expect(of('missed')[0].message).toMatch(/has missed .* No worker is running\.$/);
  expect(of('late')[0].message).toMatch(/has not begun\. No worker is running\.$/);

  await work([job]);
  await heard('missed').toContain('often resolved');
  await heard('late').toContain('rare resolved');
});

test('with a ticker but no worker of its job, slots are told as late or missed too', async () => {
  const { work, job, watch, producer, heard, of } = setUpAlerts();
  await Promise.all([work([defineJob({ name: 'other', run() {} })]), watch()]);
  await producer.schedules.set({ id: 'a', job, when: '@yearly', queue: 'unserved' });
  await producer.schedules.reschedule('a', { delay: 100 });
  await heard('late').toEqual(['a firing']);
  expect(of('late')[0].message).toContain('No worker knows the job "job".');
  await producer.schedules.set({ id: 'b', job, when: 'every 100ms', queue: 'unserved' });
  await heard('missed').toEqual(['b firing']);
});

test('a run that no worker is left to go on with is late, although its slots are only skipped', async () => {
  const { work, watch, producer, heard, of, statuses } = setUpAlerts();
  const run = () => Promise.reject(new Error('No'));
  const job = defineJob({ name: 'job', retry: { attempts: 2, delay: '1h' }, run });
  const worker = await work([job]);
  await producer.schedules.set({ id: 'a', job, when: 'every 200ms' });
  await expect.poll(() => statuses('a')).toContain('retrying');
  await worker.stop();
  await watch();
  await heard('late').toEqual(['a firing']);
  expect(of('late')[0].message).toMatch(/cannot go on\. No worker is running\.$/);
});

test('a run past its expected duration raises an alert while it runs, which its end resolves', async () => {
  const { work, job, acts, watch, yearly, producer, heard, of } = setUpAlerts();
  const { open, opened } = latch();
  acts.next = () => opened;
  await Promise.all([work([{ ...job, expectedDuration: 20 }]), watch(), yearly('a')]);
  const run = await producer.schedules.runNow('a');
  await heard('slow').toEqual(['a firing']);
  expect(of('slow')[0].runId).toBe(run.id);
  open();
  await heard('slow').toEqual(['a firing', 'a resolved']);
});

test('noSuccessFor raises an alert with no worker, and counts again from each success', async () => {
  const { work, job, watch, yearly, runOnce, producer, heard, of } = setUpAlerts();
  await watch();
  const progress = { createdAt: Date.now() - 7_200_000 };
  const alert = { noSuccessFor: '1h' };
  await producer.schedules.import([{ id: 'a', job: 'job', when: '@reboot', alert, progress }]);
  await heard('no-success').toEqual(['a firing']);
  expect(of('no-success')[0].message).toContain('no success for 1h. It never had one.');
  await work([job]);
  await runOnce('a');
  await heard('no-success').toEqual(['a firing', 'a resolved']);
  await yearly('a', { alert: { noSuccessFor: 200 } });
  await heard('no-success').toEqual(['a firing', 'a resolved', 'a firing']);
  expect(of('no-success')[2].message).toContain('The last was at');
});

test('a schedule that breaks raises an alert, and setting it again resolves it', async () => {
  const { work, job, watch, producer, prefix, heard, yearly } = setUpAlerts();
  await Promise.all([work([job]), watch()]);
  await producer.schedules.set({ id: 'a', job, when: 'every 100ms' });
  await rawRedis().hset(`${prefix}:{${prefix}}:definitions`, 'a', '{');
  await heard('broken').toEqual(['a firing']);
  await yearly('a');
  await heard('broken').toEqual(['a firing', 'a resolved']);
});

test('healthy schedules leave nothing to review, and a storm gives each schedule one alert', async () => {
  const { work, job, watch, producer, prefix, runOnce, yearly, of, heard } = setUpAlerts();
  const ids = Array.from({ length: 300 }, (_, index) => `s${index}`);
  const worker = await work([job]);
  await yearly('healthy');
  await runOnce('healthy');
  await worker.stop();
  await producer.schedules.setMany(ids.map((id) => ({ id, job, when: 'every 100ms' })));
  const due = `${prefix}:{${prefix}}:alerts:due`;
  expect(await rawRedis().exists(due)).toBe(0);

  await Promise.all([watch({ lateAfter: 250 }), watch({ lateAfter: 250 })]);
  await heard('missed').toHaveLength(ids.length);
  expect(new Set(of('missed').map(({ scheduleId }) => scheduleId))).toEqual(new Set(ids));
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
