import { describe, expect, test } from 'vitest';
import { nextRuns } from '../src/queries.ts';
import { createTimeline } from '../src/timeline.ts';
import { every } from '../src/when/builder.ts';
import { whenText } from '../src/when/when-text.ts';
import { at, errorOf, FROM, next, shortIso } from './support/next-slots.ts';

test.each([
  ['every 250ms', ['2026-01-01T00:00:00.250', '2026-01-01T00:00:00.500']],
  ['every hour', ['2026-01-01T01:00', '2026-01-01T02:00']],
  ['every 1d12h', ['2026-01-02T12:00', '2026-01-04T00:00']],
  ['every week', ['2026-01-08T00:00', '2026-01-15T00:00']],
  ['every other tuesday at noon', ['2026-01-13T12:00', '2026-01-27T12:00']],
  ['every weekend at 12am', ['2026-01-03T00:00', '2026-01-04T00:00']],
  ['every sat-mon at 9:30 PM', ['2026-01-03T21:30', '2026-01-04T21:30']],
  ['every Monday and Friday at 8 and 17:00', ['2026-01-02T08:00', '2026-01-02T17:00']],
  ['every week at 09:00 on tues', ['2026-01-06T09:00', '2026-01-13T09:00']],
  ['every day at 08:15, 20:45', ['2026-01-01T08:15', '2026-01-01T20:45']],
  ['every month on the 15th and last', ['2026-01-15T00:00', '2026-01-31T00:00']],
  ['every month on -31', ['2026-03-01T00:00', '2026-05-01T00:00']],
  ['every month on the 2nd monday, last fri', ['2026-01-12T00:00', '2026-01-30T00:00']],
  ['every year on jan 15, 4 july', ['2026-01-15T00:00', '2026-07-04T00:00']],
  ['every year on feb -1', ['2026-02-28T00:00', '2027-02-28T00:00']],
  ['every 2 years', ['2028-01-01T00:00', '2030-01-01T00:00']],
  ['TZ=Asia/Tokyo every day at 06:00', ['2026-01-01T21:00', '2026-01-02T21:00']],
])('%j is due at %j', (when, slots) => {
  expect(next(when, 2)).toEqual(slots);
});

test('"2d" follows the wall clock, as "2 days" does', () => {
  const schedule = { when: '@every 2d', timezone: 'America/New_York' };
  expect(next(schedule, 1, '2026-03-07T14:00Z')).toEqual(['2026-03-09T13:00']);
});

test('a startAt with milliseconds is itself the first slot', () => {
  for (const when of ['every month', 'FREQ=HOURLY;BYMONTHDAY=31', 'every 5m']) {
    expect(next({ when, startAt: '2026-01-31T10:20:30.456Z' }, 1)).toEqual([
      '2026-01-31T10:20:30.456',
    ]);
  }
});

test("a month without the anchor's day is skipped", () => {
  expect(next({ when: 'every month', createdAt: '2025-12-31T08:00' }, 2)).toEqual([
    '2026-01-31T08:00',
    '2026-03-31T08:00',
  ]);
});

test.each([
  ['every', 'Say how often'],
  ['every dya', 'Did you mean "day"?'],
  ['evrey day', 'Did you mean "every"?'],
  ['every 5', 'Add a unit'],
  ['every 99ms', 'at least 100 ms, but is 99 ms'],
  ['every 0 days', 'from 1 to'],
  ['every 2 mondays', 'every 2 weeks on mondays'],
  ['every other weekday', 'Only whole weeks can be left out'],
  ['every second monday', '"every month on the second monday"'],
  ['every last fri at 9', '"every month on the last fri"'],
  ['every day at 9am UTC', 'A zone goes in timezone'],
  ['at 2027-01-01T09:00 Europe/Berlin', 'A zone goes in timezone'],
  ['every hour at 15', '"15 * * * *"'],
  ['every day on mon', 'every week on mon'],
  ['every day at 13pm', 'from 1 to 12'],
  ['every day at 9 at 10', 'once'],
  ['every week on mondey', 'Did you mean "Monday"?'],
  ['every month on 32', 'from 1 to 31'],
  ['every month on 1, last fri', 'list of two rules'],
  ['every year on feb 30', 'February has no day 30'],
  ['every 4 years on feb 29', 'never be due'],
  ['every 5m to 1m', 'shorter delay first'],
  ['every 5m after start', 'after finish'],
  ['at 09:00', 'every day at 09:00'],
  ['2027-01-01', 'write "at 2027-01-01"'],
  [['every 5m after finish', '@daily'], 'cannot be in a list'],
])('%j is refused with %j', (when, reason) => {
  expect(errorOf(() => next(when))).toMatchObject({
    code: 'INVALID_WHEN',
    message: expect.stringContaining(reason),
  });
});

describe('a delay after each run', () => {
  const now = at(FROM);
  const delayed = (timing) =>
    createTimeline({ when: 'every 5m after finish', ...timing }, { anchor: now });

  test('has no fixed slots, and counts from the end of a run', () => {
    const timeline = delayed();
    expect([timeline.isDelayAfterRun, timeline.next(now), timeline.count(0, now * 2)]).toEqual([
      true,
      undefined,
      0,
    ]);
    expect(timeline.firstDelayedSlot(now)).toBe(now + 300_000);
    expect(timeline.slotAfterRun(now + 7)).toBe(now + 300_007);
  });

  test('begins at startAt unless that is past, and stops at endAt', () => {
    expect(delayed({ startAt: now + 10 }).firstDelayedSlot(now)).toBe(now + 10);
    expect(delayed({ startAt: now - 10 }).firstDelayedSlot(now)).toBe(now + 300_000);
    expect(delayed({ startAt: now + 900_000 }).slotAfterRun(now)).toBe(now + 900_000);
    expect(delayed({ endAt: now + 300_000 }).slotAfterRun(now)).toBe(now + 300_000);
    expect(delayed({ endAt: now + 300_000 }).slotAfterRun(now + 1)).toBeUndefined();
  });

  test('is extended to the end of any exception in which it ends', () => {
    const timeline = delayed({
      except: ['2026-01-01..2026-01-02', '* * * * SAT,SUN', '* 0-5 * * *'],
    });
    expect(shortIso(timeline.firstDelayedSlot(now))).toBe('2026-01-05T06:00');
  });

  test('that is random spreads over its range, and is repeatable for the same id and time', () => {
    const lengths = (id, when = 'every 1m to 5m') =>
      Array.from({ length: 500 }, (_, n) => delayed({ id, when }).slotAfterRun(now + n) - now - n);
    const minutes = new Set(lengths('a').map((ms) => Math.floor(ms / 60_000)));
    expect([...minutes].sort()).toEqual([1, 2, 3, 4]);
    expect(lengths('a', 'every 1 to 5 minutes after finish')).toEqual(lengths('a'));
    expect(lengths('b')).not.toEqual(lengths('a'));
  });

  test('is shown by nextRuns as if runs took no time', () => {
    expect(next({ when: 'every 5m after finish', startAt: FROM }, 2)).toEqual([
      '2026-01-01T00:05',
      '2026-01-01T00:10',
    ]);
  });
});

describe('the builder', () => {
  test.each([
    [every(2).weeks().on('mon').at('10:30'), 'every 2 weeks on mon at 10:30'],
    [every(90).seconds(), 'every 90 seconds'],
    [every(250).milliseconds(), 'every 250 milliseconds'],
    [every().minute().afterFinish(), 'every minute after finish'],
    [every(1).to(5).minutes(), 'every 1 to 5 minutes'],
    [every().day().at('08:00', '8pm'), 'every day at 08:00,8pm'],
    [every().week().on('weekday'), 'every week on weekday'],
    [every(3).months().on(1, -1).at('noon'), 'every 3 months on 1,-1 at noon'],
    [every().month().on('last fri'), 'every month on last fri'],
    [every().year().on('jan 15'), 'every year on jan 15'],
  ])('yields %s', (builder, text) => {
    expect([whenText(builder), `${builder}`, JSON.stringify(builder)]).toEqual([
      text,
      text,
      `"${text}"`,
    ]);
    expect(nextRuns({ when: [builder] }, { from: FROM })).toHaveLength(5);
  });

  test('does not change a value that another rule is built from', () => {
    const weekly = every().week();
    weekly.on('mon').at('09:00');
    expect(whenText(weekly)).toBe('every week');
  });

  test('refuses an invalid amount, and a rule with no unit', () => {
    expect(() => every(0)).toThrow('above 0');
    expect(() => every(1.5).months()).toThrow('must be whole');
    expect(() => whenText(every(2))).toThrow('when must be text');
  });
});
