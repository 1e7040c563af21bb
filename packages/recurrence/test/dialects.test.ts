import { describe, expect, test } from 'vitest';
import { needsUpgrade } from '../src/check-timing.ts';
import { errorOf, next } from './support/next-slots.ts';

const slots = (when) => next({ when, id: 'a' }, 30);

describe("Amazon EventBridge's", () => {
  test.each([
    ['cron(0 10 * * ? *)', '0 10 * * *'],
    ['cron(0/10 * ? * MON-FRI *)', '*/10 * * * 1-5'],
    ['cron(0 10 ? * 1 *)', '0 10 * * SUN'],
    ['cron(0 10 ? * 2-6 *)', '0 10 * * MON-FRI'],
    ['cron(0 10 ? * 6-2 *)', '0 10 * * FRI-MON'],
    ['cron(0 10 ? * 2/2 *)', '0 10 * * MON,WED,FRI'],
    ['cron(0 10 ? * L *)', '0 10 * * SAT'],
    ['cron(0 10 ? * 3#2 *)', '0 10 * * TUE#2'],
    ['cron(15 10 ? * 6L 2027-2028)', '0 15 10 * * FRIL 2027-2028'],
    ['cron(0 10 3W,L * ? *)', '0 10 3W,L * *'],
    ['CRON_TZ=Asia/Tokyo CRON( 0 10 1 JAN ? * )', '0 1 1 1 *'],
    ['rate(5 minutes)', 'every 5m'],
    ['rate(1 hour)', 'every 1h'],
    ['at(2027-11-20T13:00:00)', 'at 2027-11-20T13:00'],
  ])('%j has the slots of %j', (when, own) => {
    expect(slots(when)).toEqual(slots(own));
  });

  const inNewYork = (when, from, more) =>
    next({ when, timezone: 'America/New_York', ...more }, 2, from);

  test('day is 24 hours, even when the clock changes', () => {
    expect(inNewYork('rate(1 day)', '2026-03-07T12:00Z')).toEqual([
      '2026-03-08T12:00',
      '2026-03-09T12:00',
    ]);
  });

  test('cron() leaves out a time that the clock skips, unless dst.gap says to run it', () => {
    const first = (more) => inNewYork('cron(30 2 * * ? *)', '2026-03-08', more)[0];
    expect([first(), first({ dst: { gap: 'run' } })]).toEqual([
      '2026-03-09T06:30',
      '2026-03-08T07:00',
    ]);
  });

  test('cron() is due once at a time that the clock repeats', () => {
    expect(inNewYork('cron(30 1 * * ? *)', '2026-11-01')).toEqual([
      '2026-11-01T05:30',
      '2026-11-02T06:30',
    ]);
  });

  test('cron() covers whole minutes in except', () => {
    expect(next({ when: '30 * * * * *', except: ['cron(0 * * * ? *)'] }, 1)).toEqual([
      '2026-01-01T00:01:30',
    ]);
  });
});

test.each([
  ['every day 00:00', 'every day at 00:00'],
  ['every mon,wed 17:30', '30 17 * * 1,3'],
  ['2nd,third mon of march,april 17:00', '0 17 * 3,4 MON#2,MON#3'],
  ['1st,third monday 04:00', '0 4 * * MON#1,MON#3'],
  ['1,15 of month 09:00', '0 9 1,15 * *'],
  ['*-*-* 04:00:00', '0 4 * * *'],
  ['Mon..Fri 09:00 Europe/Berlin', 'CRON_TZ=Europe/Berlin 0 9 * * 1-5'],
  ['*:0/15', '*/15 * * * *'],
  ['2027-*~03 00:00:30', '30 0 0 L-2 * * 2027'],
  ['OnCalendar=weekly', '@monday'],
  ['R/2027-03-01T13:00:00Z/PT1H', 'DTSTART:20270301T130000Z RRULE:FREQ=HOURLY'],
  ['R/2027-03-01T13:00:00+01:00/P1W', 'DTSTART:20270301T120000Z RRULE:FREQ=WEEKLY'],
  [
    'R/2027-03-01T13:00Z/2027-03-01T14:30Z',
    'DTSTART:20270301T130000Z RRULE:FREQ=MINUTELY;INTERVAL=90',
  ],
  ['R/PT10M', 'every 10m'],
  ['0 0 * * 0 # weekly', '@weekly'],
  ['H 0 * * L5 #monthly', 'H 0 * * 5L'],
  ['0 0 * * L5', '0 0 * * 5L'],
  ['0 0 last * *', '0 0 L * *'],
  ['0 9 * * * Asia/Tokyo', '0 0 * * *'],
  ['@every_second', '* * * * * *'],
])('%j is accepted as %j, which only newer workers can read', (when, own) => {
  expect(slots(when)).toEqual(slots(own));
  expect([when, own].map((text) => needsUpgrade({ id: 'a', when: text }))).toEqual([true, false]);
});

test.each([
  ['0 18 ? * MON-FRI *', 'EventBridge', 'cron(0 18 ? * MON-FRI *)'],
  ['0 8 1 * ? 2027', 'EventBridge', 'cron(0 8 1 * ? 2027)'],
  ['every 5 minutes from 10:00 to 14:00', 'App Engine', ['*/5 10-13 * * *', '0 14 * * *']],
  ['every 2 hours from 08:00 to 16:00', 'App Engine', '0 8-16/2 * * *'],
  ['every 30 mins from 23:00 to 01:00', 'App Engine', ['0,30 0,23 * * *', '0 1 * * *']],
  ['every 2 hours synchronized', 'App Engine', '0 */2 * * *'],
  ['Mon *-*-01..07 09:00:00', 'systemd', '0 9 1-7 * Mon'],
  ['weekly', 'systemd', '0 0 * * MON'],
  [
    'R5/2027-03-01T13:00:00Z/P1D',
    'ISO 8601',
    'DTSTART:20270301T130000Z RRULE:FREQ=DAILY;INTERVAL=1;COUNT=5',
  ],
  ['PT15M', 'ISO 8601', 'every 15 minutes'],
  ['1.5 minutes', 'Agenda', 'every 1.5 minutes'],
  ['one hour', 'Agenda', 'every 1 hour'],
  ['every 2M on 15', 'months', 'every 2 months on 15'],
  ['0 0 13 * +FRI', 'croner', '0 0 13 * FRI'],
  ['0~30 * * * *', 'OpenBSD', 'H(0-30) * * * *'],
  ['0 0 * * 5 #3', 'space before', '0 0 * * 5#3'],
  ['0 9 * * * /usr/bin/backup --all', 'crontab', '0 9 * * *'],
])('%j is refused with an error that names %j and suggests %j', (when, dialect, form) => {
  const { code, message } = errorOf(() => slots(when));
  expect(code).toBe('INVALID_WHEN');
  expect(message).toContain(dialect);
  expect(message).toContain(`${JSON.stringify(form)}.`);
  expect(slots(form).length).toBeGreaterThan(0);
});

test.each([
  ['0 0 13 * +FRI', 'set days to "both"'],
  ['cron(0 10 * * *)', 'has 6 fields'],
  ['cron(0 10 1 * MON *)', 'must be "?"'],
  ['cron(0 10 ? * 0 *)', 'from 1 to 7'],
  ['cron(0 10 * * ? *', 'ends with ")"'],
  ['rate(30 seconds)', '"every 30 seconds"'],
  ['rate(0 minutes)', 'above 0'],
  ['at(2027-02-30T13:00:00)', 'from 1 to 28'],
  ['0 18 ? * MON-FRY *', /EventBridge.*Did you mean "FRI"/],
  ['*-*-* 25:00:00', /systemd.*The hour must be/],
  ['every day 25:00', 'The hour must be'],
  ['61 0 * * 0 # weekly', 'The minute must be'],
  ['R/2027-03-01/P1M10D', 'ISO 8601'],
  ['every 30 seconds from 10:00 to 11:00', 'App Engine'],
  ['0 9 * * mon%2', 'fugit'],
  ['FREQ=WEEKLY;DTSTART=20270201T093000Z', 'rrule.js'],
])('%j is refused with its real cause, %s', (when, cause) => {
  expect(errorOf(() => slots(when)).message).toMatch(cause);
});
