import { expect, test } from 'vitest';
import { nextRuns, previousRuns } from '../src/queries.ts';
import { createTimeline } from '../src/timeline.ts';
import { at, errorOf, FROM, shortIso } from './support/next-slots.ts';

const now = at(FROM);
const DAY = 86_400_000;
const dates = ['2025-04-20', '2026-04-05', '2027-03-28'].map((date) => new Date(date));
const easter = (after) => dates.find((date) => date > after);
const timelineOf = (rule) =>
  createTimeline({ when: 'rule mine' }, { anchor: now, rules: { mine: rule } });

test('a custom rule gives next and previous slots, until it returns nothing', () => {
  const options = { from: FROM, rules: { easter } };
  expect(nextRuns({ when: 'RULE Easter' }, options)).toEqual(dates.slice(1));
  expect(previousRuns({ when: 'rule easter' }, options)).toEqual(dates.slice(0, 1));
});

test('a custom rule can be in a list, and obeys except and endAt', () => {
  const timeline = createTimeline(
    { when: ['rule easter', '@yearly'], except: ['2026-04-05'], endAt: at('2027-12-31') },
    { anchor: now, rules: { easter } },
  );
  expect(timeline.count(at('2025-02-01'), at('2040-01-01'))).toBe(4);
  expect(shortIso(timeline.lastIn(now, at('2040-01-01')))).toBe('2027-03-28T00:00');
  expect(dates.map((date) => timeline.has(date.getTime()))).toEqual([true, false, true]);
});

test('a custom rule receives its time zone', () => {
  const zones = [];
  const rules = { spy: (_, { timezone }) => void zones.push(timezone) };
  nextRuns(
    { when: ['rule spy', 'TZ=Asia/Tokyo rule spy'], timezone: 'Europe/Berlin' },
    { from: FROM, rules },
  );
  expect(zones).toEqual(['Europe/Berlin', 'Asia/Tokyo']);
});

test('count and lastIn agree with next, even for a rule that adds a day to any instant', () => {
  const timeline = timelineOf((after) => new Date(after.getTime() + DAY));
  expect(timeline.count(now, now + 2.5 * DAY)).toBe(2);
  expect(timeline.lastIn(now, now + 2.5 * DAY)).toBe(now + 2 * DAY);
});

test('a missing rule does not prevent building a timeline, but makes each query fail', () => {
  const when = ['rule easter', 'rule eastre', 'rule constructor', '@daily'];
  const timeline = createTimeline({ when }, { anchor: now, rules: { easter } });
  expect(timeline.ruleNames).toEqual(['easter', 'eastre', 'constructor']);
  expect(timeline.missingRules).toEqual(['eastre', 'constructor']);
  for (const method of ['next', 'previous', 'count', 'lastIn', 'has']) {
    expect(errorOf(() => timeline[method](now, now + DAY))).toMatchObject({
      code: 'UNKNOWN_RULE',
      message: expect.stringContaining('Did you mean "easter"?'),
    });
  }
});

test.each([
  ['throws', () => JSON.parse('{'), 'threw: '],
  ['does not advance', (after) => after, 'must return a later Date'],
  ['returns an invalid date', () => new Date(Number.NaN), 'Invalid Date'],
  ['returns a number', (after) => after.getTime() + DAY, 'must return a later Date'],
  ['rejects', () => Promise.reject(new Error('late')), 'cannot be async'],
  ['is too fast', (after) => new Date(after.getTime() + 1), 'at least 100 ms apart'],
])('a rule that %s causes RULE_FAILED', (_, rule, reason) => {
  const { code, message } = errorOf(() => timelineOf(rule).count(now, now + DAY));
  expect(code).toBe('RULE_FAILED');
  expect(message).toContain('Rule "mine"');
  expect(message).toContain(reason);
});

test('a rule that is not a function is refused at once', () => {
  expect(errorOf(() => timelineOf('0 9 * * *')).message).toContain('must be a function');
});
