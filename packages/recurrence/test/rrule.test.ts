import { describe, expect, test } from 'vitest';
import { countSlots, nextRuns, previousRuns } from '../src/queries.ts';
import examples from './cases/rfc5545.json' with { type: 'json' };
import { errorOf, FROM, next } from './support/next-slots.ts';

// The examples of RFC 5545, section 3.8.5.3. All start at 09:00 in New York. The HOURLY one has
// its UNTIL at 17:00 in New York, as its listed results need, where the RFC prints 17:00 UTC.
describe('the examples of RFC 5545', () => {
  const clock = new Intl.DateTimeFormat('sv-SE', {
    timeZone: 'America/New_York',
    dateStyle: 'short',
    timeStyle: 'short',
  });

  test.each(examples)('$rule from $start gives the listed times', ({ start, rule, slots }) => {
    const schedule = { when: `DTSTART;TZID=America/New_York:${start}T090000\nRRULE:${rule}` };
    const count = slots.length + (/COUNT|UNTIL/.test(rule) ? 1 : 0);
    const found = nextRuns(schedule, { from: '1990-01-01', count });
    expect(found.map((slot) => clock.format(slot))).toEqual(slots);

    const until = count > slots.length ? '2030-01-01' : found.at(-1).getTime() + 1;
    expect(countSlots(schedule, { from: '1990-01-01', to: until })).toBe(slots.length);
    expect(previousRuns(schedule, { from: until, count: 500 })).toEqual(found.toReversed());
  });
});

test('COUNT counts from DTSTART, wherever the search starts', () => {
  expect(next('DTSTART:20251230T090000 RRULE:FREQ=DAILY;COUNT=3')).toEqual(['2026-01-01T09:00']);
});

test('COUNT with no DTSTART gives that many slots after the creation', () => {
  expect(next('RRULE:FREQ=DAILY;COUNT=2')).toEqual(['2026-01-02T00:00', '2026-01-03T00:00']);
});

test('a huge COUNT ends on the right second', () => {
  const when = 'DTSTART:20260101T000000 RRULE:FREQ=SECONDLY;BYHOUR=0;COUNT=3600001';
  expect(previousRuns({ when }, { from: '2100-01-01', count: 1 })).toEqual([
    new Date('2028-09-27T00:00Z'),
  ]);
});

test('an UNTIL with no time includes that whole day', () => {
  expect(next('RRULE:FREQ=DAILY;BYHOUR=23;UNTIL=20260102')).toEqual([
    '2026-01-01T23:00',
    '2026-01-02T23:00',
  ]);
});

test('a DTSTART with no zone is in the zone of the schedule, and one with Z is in UTC', () => {
  const rule = (start) => ({ when: `DTSTART${start} RRULE:FREQ=YEARLY`, timezone: 'Asia/Tokyo' });
  expect(next(rule(':20260601T090000'), 1)).toEqual(['2026-06-01T00:00']);
  expect(next(rule(':20260601T090000Z'), 1)).toEqual(['2026-06-01T09:00']);
  expect(next(rule(';VALUE=DATE:20260601'), 1)).toEqual(['2026-05-31T15:00']);
});

test.each([
  ['FREQ=WEEKLY;BYDAY=MO,FR;BYHOUR=8,20;BYSETPOS=2,-2', ['2026-01-02T08:00', '2026-01-05T20:00']],
  ['FREQ=HOURLY;BYMINUTE=10,20,30;BYSETPOS=-1', ['2026-01-01T00:30', '2026-01-01T01:30']],
  ['FREQ=YEARLY;BYWEEKNO=53;BYDAY=SU', ['2027-01-03T00:00', '2033-01-02T00:00']],
  ['FREQ=YEARLY;BYWEEKNO=2', ['2026-01-08T00:00', '2027-01-14T00:00']],
  ['FREQ=YEARLY;BYYEARDAY=-366', ['2028-01-01T00:00', '2032-01-01T00:00']],
  ['FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=29;BYDAY=MO', ['2044-02-29T00:00', '2044-02-29T00:00:01']],
  ['rrule:freq=daily; interval=2;', ['2026-01-03T00:00', '2026-01-05T00:00']],
  ['RRULE:FREQ=DAI\r\n LY\\nDTSTART:20260301T120000', ['2026-03-01T12:00', '2026-03-02T12:00']],
])('%j is due at %j', (when, slots) => {
  expect(next(when, 2)).toEqual(slots);
});

test.each([
  ['FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30', 'never be due'],
  ['FREQ=SECONDLY;BYMONTH=4;BYMONTHDAY=31', 'never be due'],
  ['FREQ=DAILY;INTERVAL=7;BYDAY=MO', 'never be due'],
  ['FREQ=HOURLY;INTERVAL=2;BYHOUR=1', 'never be due'],
  ['FREQ=SECONDLY;INTERVAL=2;BYSECOND=1', 'never be due'],
  ['FREQ=SECONDLY;INTERVAL=254;BYSECOND=1', 'never be due'],
  ['FREQ=SECONDLY;INTERVAL=1009;BYHOUR=1;BYSETPOS=2', 'never be due'],
  ['FREQ=MONTHLY;INTERVAL=3;BYMONTH=2,5', 'To count from another time, give startAt'],
  ['FREQ=MONTHLY;BYDAY=MO;BYSETPOS=6', 'never be due'],
  ['FREQ=MONTHLY;BYDAY=6MO', 'never be due'],
  ['DTSTART:20270101 RRULE:FREQ=DAILY;UNTIL=20260101', 'UNTIL is before'],
  ['RRULE:FREQ=DAYLY', 'Did you mean "DAILY"?'],
  ['RRULE:INTERVAL=2', 'FREQ must be one of SECONDLY'],
  ['FREQ=DAILY;INTERVALL=2', 'Did you mean "INTERVAL"?'],
  ['FREQ=DAILY;INTERVAL=0', 'INTERVAL must be from 1 to'],
  ['FREQ=DAILY;BYHOUR=24', 'BYHOUR must be from 0 to 23, but is "24"'],
  ['FREQ=MONTHLY;BYMONTHDAY=0', '1 to 31 or -31 to -1'],
  ['FREQ=DAILY;BYDAY=MON', 'SU, MO, TU'],
  ['FREQ=DAILY;COUNT=1;COUNT=2', 'COUNT is given twice'],
  ['FREQ=DAILY;COUNT=1;UNTIL=20270101', 'not both'],
  ['FREQ=WEEKLY;BYDAY=1MO', 'needs FREQ=MONTHLY'],
  ['FREQ=WEEKLY;BYMONTHDAY=1', 'cannot go with FREQ=WEEKLY'],
  ['FREQ=MONTHLY;BYWEEKNO=1', 'needs FREQ=YEARLY'],
  ['FREQ=MONTHLY;BYYEARDAY=1', 'Use FREQ=YEARLY'],
  ['FREQ=MONTHLY;BYSETPOS=1', 'needs another BY part'],
  ['DTSTART:20270101', 'needs one RRULE line'],
  ['DTSTART:20270230 RRULE:FREQ=DAILY', 'from 1 to 28'],
])('%j is refused with %j', (when, reason) => {
  expect(errorOf(() => nextRuns({ when }, { from: FROM }))).toMatchObject({
    code: 'INVALID_WHEN',
    message: expect.stringContaining(reason),
  });
});
