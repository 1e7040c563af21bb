import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

const YEAR = 365 * 86_400_000;
const floorTo = (step, time) => Math.floor(time / step) * step;
/** Slots are a second apart in the first ten seconds of each minute. */
const bursts = (after) => {
  const next = floorTo(1000, after) + 1000;
  return next % 60_000 < 10_000 ? next : floorTo(60_000, next) + 60_000;
};

/** Imports a schedule whose next slot is `first`, and counts the calls of its rule. */
async function scheduleBehind(rule, first, options) {
  const counter = { calls: 0 };
  const rules = { own: (after) => new Date(rule(+after, counter.calls++)) };
  const duly = setUp({ rules });
  const progress = { createdAt: first - 1, cursor: first - 1, next: first };
  await duly.producer.schedules.import([
    { id: 'a', job: 'job', when: 'rule own', progress, ...options },
  ]);
  return { ...duly, counter };
}

test.for([
  ['evenly spaced', (after) => floorTo(1000, after) + 1000, 1, 0],
  ['in bursts', bursts, 1 / 6, 0.01],
])('five years of slots that are %s are missed without a call for each', async (row) => {
  const [, rule, perSecond, tolerance] = row;
  const first = floorTo(60_000, Date.now() - 5 * YEAR);
  const { work, history, counter } = await scheduleBehind(rule, first);
  const dueAts = [];
  await work([defineJob({ name: 'job', run: (_, { dueAt }) => void dueAts.push(+dueAt) })]);
  await expect.poll(() => dueAts.length).toBeGreaterThan(0);

  const records = await history('a');
  const missed = records.slice(
    0,
    records.findIndex(({ status }) => status !== 'missed'),
  );
  const last = +(missed.at(-1).until ?? missed.at(-1).dueAt);
  expect([+missed[0].dueAt, rule(last)]).toEqual([first, dueAts[0]]);
  const count = missed.reduce((sum, record) => sum + (record.count ?? 1), 0);
  const expected = ((last - first) / 1000 + 1) * perSecond;
  expect(Math.abs(count / expected - 1)).toBeLessThanOrEqual(tolerance);
  // There are 26 million slots or more.
  expect(counter.calls).toBeLessThan(500_000);
});

test('five years of slots of two unaligned rules are missed in one range, with an estimated count', async () => {
  const { producer, work, history } = setUp();
  const first = Date.now() - 5 * YEAR;
  const progress = { createdAt: first - 1, cursor: first - 1, next: first };
  const timing = { when: ['every 101ms', 'every 103ms'], startAt: new Date(first) };
  await producer.schedules.import([{ id: 'a', job: 'job', progress, ...timing }]);
  const dueAts = [];
  await work([defineJob({ name: 'job', run: (_, { dueAt }) => void dueAts.push(+dueAt) })]);
  await expect.poll(() => dueAts.length).toBeGreaterThan(0);

  const [{ status, dueAt, until, count }, next] = await history('a');
  const nextSlot = Math.min(...[101, 103].map((ms) => first + floorTo(ms, until - first) + ms));
  expect([status, +dueAt, +next.dueAt]).toEqual(['missed', first, nextSlot]);
  const perMs = 1 / 101 + 1 / 103 - 1 / (101 * 103);
  expect(count / (5 * YEAR * perMs)).toBeCloseTo(1, 2);
});

const WHENS = { 'a custom rule': 'rule own', 'a list': ['0-4 * * * * *', '5-9 * * * * *'] };

test.for(
  Object.keys(WHENS).flatMap((kind) => [
    [kind, -20],
    [kind, 20],
  ]),
)(
  "missed: 'all' runs each slot of %s once, although its count is off by %i",
  async ([kind, off]) => {
    const last = floorTo(60_000, Date.now()) - 60_000 + 9000;
    const first = last - 2 * 60_000 - 9000;
    const { producer, work } = setUp({ rules: { own: (after) => new Date(bursts(+after)) } });
    const owed = [
      { trigger: 'slot', first, last, count: 30 + off, index: 0, start: first, edition: 0 },
    ];
    const progress = { createdAt: first - 1, cursor: last, taken: 30 + off, owed };
    const options = { when: WHENS[kind], missed: 'all', overlap: 'queue', endAt: new Date(last) };
    await producer.schedules.import([{ id: 'a', job: 'job', progress, ...options }]);
    const dueAts = [];
    await work([defineJob({ name: 'job', run: (_, { dueAt }) => void dueAts.push(+dueAt) })]);
    await expect
      .poll(() => producer.schedules.get('a'))
      .toMatchObject({ state: 'finished', running: false });
    const slots = [first];
    while (slots.length < 30) slots.push(bursts(slots.at(-1)));
    expect(dueAts).toEqual(slots);
  },
);
