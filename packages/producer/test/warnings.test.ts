import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { rawRedis, setUp } from '../../../test/support/duly.ts';

const job = defineJob({ name: 'report', run() {} });
const ambiguous = { id: 'a', job: 'report', when: '0 10 * * ? *' };
const onReboot = { id: 'a', job: 'report', when: ['@reboot', '@daily'] };

const warningsWith = (logs, text) =>
  logs.filter(({ level, message }) => level === 'warn' && message.includes(text));

describe("a schedule's warning is logged once", () => {
  test('by a producer that sets it again and edits it', async () => {
    const { producer, logs } = setUp();
    await producer.schedules.set(ambiguous);
    await producer.schedules.set(ambiguous);
    const { warnings } = await producer.schedules.set({ ...ambiguous, description: 'Edited' });
    expect(warningsWith(logs, 'EventBridge')).toEqual([
      { level: 'warn', scheduleId: 'a', message: warnings[0] },
    ]);
  });

  test.each([
    ['set', ({ another }) => another().schedules.set(ambiguous)],
    ['sync', ({ another }) => another().schedules.sync([ambiguous], { source: 'app' })],
    ['a declaration', ({ work }) => work([job], { schedules: [ambiguous], source: 'app' })],
  ])('by each process that stores it through %s, even if it is unchanged', async (_, store) => {
    const duly = setUp();
    await store(duly);
    expect(warningsWith(duly.logs, 'EventBridge')).toHaveLength(1);
    await store(duly);
    expect(warningsWith(duly.logs, 'EventBridge')).toHaveLength(2);
  });

  test('for each schedule of a long list', async () => {
    const { producer, logs } = setUp();
    const ids = Array.from({ length: 30 }, (_, index) => `s${index}`);
    await producer.schedules.setMany(ids.map((id) => ({ ...ambiguous, id })));
    const lines = warningsWith(logs, 'EventBridge');
    expect(lines.flatMap((line) => line.scheduleIds ?? line.scheduleId)).toEqual(ids);
    expect(lines).toHaveLength(11);
  });

  test('for a period passed to every that may have been meant as months', async () => {
    const { producer, logs } = setUp();
    await producer.every('1M', 'report');
    await producer.every('1M', 'report');
    expect(warningsWith(logs, 'months may be meant')).toHaveLength(1);
  });
});

describe('@reboot', () => {
  test('causes a warning when a producer sets it, since that starts no run', async () => {
    const { producer, another, logs } = setUp();
    const { warnings } = await producer.schedules.set(onReboot);
    expect(warnings).toEqual([expect.stringContaining('a worker that declares')]);
    await another().schedules.sync([{ ...onReboot, id: 'b' }], { source: 'app' });
    expect(warningsWith(logs, '@reboot').map(({ scheduleId }) => scheduleId)).toEqual(['a', 'b']);
  });

  test('causes no warning when a worker declares it, or when that schedule is then edited', async () => {
    const { producer, work, logs } = setUp();
    await work([job], { schedules: [onReboot] });
    await producer.schedules.set({ ...onReboot, description: 'Edited' });
    expect(warningsWith(logs, '@reboot')).toEqual([]);
  });

  test('causes a warning when a producer adds it to a schedule that a worker declares without it', async () => {
    const { producer, work } = setUp();
    await work([job], { schedules: [{ ...onReboot, when: '@daily' }] });
    expect((await producer.schedules.set(onReboot)).warnings).toHaveLength(1);
  });
});

test('a rule that version 0.1.0 cannot read causes a warning only while a worker of that version is live', async () => {
  const { producer, another, work, prefix, logs } = setUp();
  const newForm = (id) => ({ id, job: 'report', when: 'rate(5 minutes)' });
  await work([job]);
  expect((await producer.schedules.set(newForm('early'))).warnings).toEqual([]);

  // A worker of that version reports no protocol.
  const redis = rawRedis();
  const key = (name) => `${prefix}:{${prefix}}:${name}`;
  const [report] = await redis.hvals(key('workers'));
  await redis.set(key('lease:old'), '', 'EX', 60);
  await redis.hset(
    key('workers'),
    'old',
    JSON.stringify({ ...JSON.parse(report), id: 'old', protocol: undefined }),
  );

  const [set, plain] = await producer.schedules.setMany([
    newForm('set'),
    { ...newForm('plain'), when: 'every 5m' },
  ]);
  expect([set.warnings, plain.warnings]).toEqual([[expect.stringContaining('0.1.0')], []]);
  await another().schedules.sync(
    [{ ...newForm('synced'), when: '@daily', except: ['* * * * L5'] }],
    { source: 'app' },
  );
  await work([job], { schedules: [newForm('declared')] });
  expect(warningsWith(logs, 'cannot read').map(({ scheduleId }) => scheduleId)).toEqual([
    'set',
    'synced',
    'declared',
  ]);
});
