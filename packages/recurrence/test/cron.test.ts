import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { crontabDays } from '../src/cron/cron.ts';
import { countSlots, previousRuns } from '../src/queries.ts';
import { errorOf, FROM, next, SEED, shortIso } from './support/next-slots.ts';

test.each([
  ['0 0 31W * *', ['2026-01-30T00:00', '2026-03-31T00:00', '2026-05-29T00:00']],
  ['0 0 L-30 * *', ['2026-03-01T00:00', '2026-05-01T00:00', '2026-07-01T00:00']],
  ['0 0 L-1W * *', ['2026-01-30T00:00', '2026-02-27T00:00', '2026-03-30T00:00']],
  ['0 0 * * MON#5', ['2026-03-30T00:00', '2026-06-29T00:00', '2026-08-31T00:00']],
  ['0 0 * * friL', ['2026-01-30T00:00', '2026-02-27T00:00', '2026-03-27T00:00']],
  ['0 0 1 NOV-FEB/2 *', ['2026-11-01T00:00', '2027-01-01T00:00', '2027-11-01T00:00']],
  ['0 0 * * SAT-TUE/2', ['2026-01-03T00:00', '2026-01-05T00:00', '2026-01-10T00:00']],
  ['0 0 * * 7-1', ['2026-01-04T00:00', '2026-01-05T00:00', '2026-01-11T00:00']],
  ['0 0 30 2 MON', ['2026-02-02T00:00', '2026-02-09T00:00', '2026-02-16T00:00']],
  ['*/90 * * * *', ['2026-01-01T01:00', '2026-01-01T02:00', '2026-01-01T03:00']],
  ['0 0 0 1 1 * 2030-2035/5', ['2030-01-01T00:00', '2035-01-01T00:00']],
  ['0 0 0 1 1 * 2020', []],
])('%j is due at %j', (when, slots) => {
  expect(next(when)).toEqual(slots);
});

test('a rare day is found, across a century that has no leap day', () => {
  const schedule = { when: '0 0 29 2 1', days: 'both', timezone: 'Europe/Berlin' };
  expect(next(schedule)).toEqual(['2044-02-28T23:00', '2072-02-28T23:00', '2112-02-28T23:00']);
  expect(previousRuns(schedule, { from: FROM, count: 1 }).map(shortIso)).toEqual([
    '2016-02-28T23:00',
  ]);
});

test('a century of one-second slots is counted without visiting each slot', () => {
  const schedule = { when: '* * * * * *', timezone: 'Europe/Berlin' };
  expect(countSlots(schedule, { from: FROM, to: '2126-01-01T00:00Z' })).toBe(36_524 * 86_400);
});

test('in UTC, a rule that cron-parser also accepts has the same slots in both', () => {
  const field = (min, max, ...special) => {
    const value = fc.integer({ min, max });
    const span = fc.tuple(value, value).map((ends) => ends.sort((a, b) => a - b).join('-'));
    const step = fc.integer({ min: 2, max });
    const stepped = fc.tuple(fc.oneof(fc.constant('*'), span), step).map((two) => two.join('/'));
    const list = fc.uniqueArray(value, { minLength: 1, maxLength: 3 }).map(String);
    return fc.oneof(fc.constantFrom('*', ...special), span, stepped, list);
  };
  const days = fc.oneof(
    fc.tuple(field(1, 28, 'L'), field(1, 12), fc.constant('*')),
    fc.tuple(fc.constant('*'), field(1, 12), field(1, 6, '5L', '2#3')),
    fc.tuple(fc.constantFrom('1,15', '13'), field(1, 12), fc.constantFrom('0', '2-3')),
  );
  const rule = fc.tuple(field(0, 59), field(0, 59), field(0, 23), days);
  const agrees = (fields) => {
    const when = fields.flat().join(' ');
    const peer = CronExpressionParser.parse(when, { currentDate: FROM, tz: 'UTC' });
    expect(next(when, 4)).toEqual(peer.take(4).map((date) => shortIso(date.getTime())));
  };
  fc.assert(fc.property(rule, agrees), { seed: SEED, numRuns: 200 });
});

describe('H', () => {
  test('gives each id a time that never changes', () => {
    const first = (when, id) => next({ when, id }, 1)[0];
    expect([
      first('H H * * *', 'backup'),
      first('H H * * *', 'report'),
      first('H H H H H *', 'backup'),
      first('H/15 H(9-17) * * H', 'backup'),
    ]).toMatchInlineSnapshot(`
      [
        "2026-01-01T01:14",
        "2026-01-01T18:41",
        "2026-02-28T01:14:01",
        "2026-01-01T16:14",
      ]
    `);
  });

  test('stays within its range, keeps its step, and picks a day that every month has', () => {
    const hours = new Set();
    for (let index = 0; index < 200; index++) {
      const id = `job-${index}`;
      const [first, second] = next({ when: 'H/20 H(22-1) H 2 *', id }, 2);
      expect(first).toMatch(/^2026-02-/);
      expect(Date.parse(`${second}Z`) - Date.parse(`${first}Z`)).toBe(20 * 60_000);
      hours.add(first.slice(11, 13));
    }
    expect([...hours].sort()).toEqual(['00', '01', '22', '23']);
  });

  test('is not recognized inside the names of days and months', () => {
    expect(next('0 0 * MARCH THU', 1)).toEqual(['2026-03-05T00:00']);
  });
});

test.each([
  '“0 9 * * MON-FRI”',
  "'0 9 * * MON-FRI'",
  '`0 9 * * MON-FRI`\n',
  '0\u00a09\u202f*\u2009*\u00a0MON–FRI',
  '\ufeff0 9 ∗ ∗ MON — FRI\u200b',
  '０ ９ ＊ ＊ 1−5',
  '0 9 * * mon, tue, wed, thu, fri',
  'cron_tz="UTC" 0 9 * * 1-5',
])('pasted text %j is read as the plain rule', (when) => {
  expect(next(when, 10)).toEqual(next('0 9 * * MON-FRI', 10));
});

test.each([
  ['61 * * * *', 'when "61 * * * *": The minute must be from 0 to 59, but is "61".'],
  ['0 9 * * FRY', 'from 0 to 7 or SUN to SAT, but is "fry". Did you mean "FRI"?'],
  ['1 2 3 4 5 6 7 8', 'but this has 8'],
  ['0 0 -1 * * *', 'The hour must be'],
  ['0 9 * * * 2027', 'A year needs 7 fields'],
  ['0 0 0 29 2 * 2027', 'never be due'],
  ['0 0 0 1 1 * 2030-2027', 'rising order'],
  ['0 0 31W 4 *', 'never be due'],
  ['0 0 L-31 * *', '30 days at most'],
  ['0 0 * * 5#6', 'from 1 to 5'],
  ['0 0 * * L', 'as in 5L'],
  ['H * * * *', 'give an id'],
  ['@daily backup.sh', 'Nothing may follow @daily'],
  ['hourly', 'Did you mean "@hourly"?'],
  ['5m', 'write "every 5m"'],
  [['@daily', '0 24 * * *'], 'when[1] "0 24 * * *": The hour'],
])('%j is refused with %j', (when, reason) => {
  expect(errorOf(() => next(when))).toMatchObject({
    code: 'INVALID_WHEN',
    message: expect.stringContaining(reason),
  });
});

test.each([
  ['0 0 */2 * 1', 'both'],
  ['CRON_TZ=UTC 0 0 1 * */2', 'both'],
  ['0 0 1,15 * 5', undefined],
  ['0 0 */2 * *', undefined],
  ['@daily', undefined],
])('in a crontab, %j needs days: %s', (when, days) => {
  expect(crontabDays(when)).toBe(days);
});
