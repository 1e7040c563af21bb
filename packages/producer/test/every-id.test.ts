import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

const INPUT = { to: 'ops', filter: { tags: [{ b: 1, a: 2 }], days: 7 } };
const REORDERED = { filter: { days: 7, tags: [{ a: 2, b: 1 }] }, to: 'ops' };
// The id that version 0.1.0 gives to the schedule of `every('1h', 'report', INPUT)`.
const RELEASED_ID = 'report every 1h c50e7752e9d1';

const idsIn = async (producer) => (await producer.schedules.list()).items.map(({ id }) => id);

test('every derives the same id as version 0.1.0, so the schedule is found after a rollback', async () => {
  const { producer } = setUp();
  expect((await producer.every('1h', 'report', INPUT)).id).toBe(RELEASED_ID);
});

test('every finds a paused schedule of version 0.1.0 when the input has its keys in another order', async () => {
  const { producer, another } = setUp();
  const stored = { id: RELEASED_ID, job: 'report', input: INPUT, when: 'every 1h' };
  const { createdAt } = await producer.schedules.set(stored);
  await producer.schedules.pause(RELEASED_ID);
  expect(await another().every('60m', 'report', REORDERED)).toMatchObject({
    id: RELEASED_ID,
    createdAt,
  });
  expect(await idsIn(producer)).toEqual([RELEASED_ID]);
});

test('concurrent calls of every whose inputs differ only in key order create one schedule', async () => {
  const { producer, another } = setUp();
  await Promise.all([
    producer.every('1h', 'report', INPUT),
    another().every('1h', 'report', REORDERED),
  ]);
  expect(await idsIn(producer)).toHaveLength(1);
});

test('an input with a different value or array order creates a separate schedule', async () => {
  const { producer } = setUp();
  for (const input of [
    { a: [1, 2], b: 0 },
    { b: 0, a: [2, 1] },
    { b: 1, a: [1, 2] },
  ]) {
    await producer.every('1h', 'report', input);
  }
  expect(await idsIn(producer)).toHaveLength(3);
});

test('every recreates a stopped schedule, whatever the key order of its input', async () => {
  const { producer } = setUp();
  await producer.every('1h', 'report', INPUT);
  await (await producer.every('1h', 'report', REORDERED)).stop();
  expect(await idsIn(producer)).toEqual([]);
  const { id } = await producer.every('1h', 'report', REORDERED);
  expect(await idsIn(producer)).toEqual([id]);
});
