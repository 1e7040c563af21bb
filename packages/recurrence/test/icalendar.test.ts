import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { needsUpgrade } from '../src/check-timing.ts';
import { countSlots, describeSchedule, previousRuns, scheduleWarnings } from '../src/queries.ts';
import { timezoneOf } from '../src/schedule-like.ts';
import { checkTimezone } from '../src/time/zone-name.ts';
import { errorOf, FROM, next, shortIso } from './support/next-slots.ts';

const lines = (...parts) => parts.flat().join('\r\n');
const wrapped = (name, ...parts) => [`BEGIN:${name}`, ...parts.flat(), `END:${name}`];
const START = 'DTSTART;TZID=Europe/Berlin:20260327T090000';
const THREE_DAYS = 'RRULE:FREQ=DAILY;COUNT=3';
// Berlin's clock goes forward before the third day.
const [FIRST, SECOND, THIRD] = ['2026-03-27T08:00', '2026-03-28T08:00', '2026-03-29T07:00'];

const centralEurope = (tzid) =>
  wrapped(
    'VTIMEZONE',
    `TZID:${tzid}`,
    wrapped(
      'STANDARD',
      'DTSTART:16010101T030000',
      'TZOFFSETFROM:+0200',
      'TZOFFSETTO:+0100',
      'RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10',
    ),
    wrapped(
      'DAYLIGHT',
      'DTSTART:16010101T020000',
      'TZOFFSETFROM:+0100',
      'TZOFFSETTO:+0200',
      'RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=3',
    ),
  );

const exportIn = (tzid, rule = THREE_DAYS) =>
  lines(
    wrapped(
      'VCALENDAR',
      'VERSION:2.0',
      centralEurope(tzid),
      wrapped(
        'VEVENT',
        `DESCRIPTION:${'Agenda\\n'.repeat(200)}It was once`,
        ' RRULE:FREQ=HOURLY',
        'ORGANIZER;CN="Ops: EXDATE;desk":mailto:ops@example.com',
        `DTSTART;TZID="${tzid}":20260327T090000`,
        `DTEND;TZID="${tzid}":20260327T100000`,
        rule,
        wrapped('VALARM', 'TRIGGER:-PT15M', 'DTSTART:20260101T000000Z'),
      ),
    ),
  );

test.each([
  ['W. Europe Standard Time', 'Europe/Berlin'],
  ['/mozilla.org/20050126_1/Europe/Berlin', 'Europe/Berlin'],
  ['(UTC+01:00) Amsterdam, Berlin, Bern', 'UTC'],
  ['Customized Time Zone', 'UTC'],
])(
  'a whole export with the TZID %j follows that clock, and its timezone is %s',
  (tzid, timezone) => {
    const when = exportIn(tzid);
    expect(next(when, 5)).toEqual([FIRST, SECOND, THIRD]);
    expect(timezoneOf({ when })).toBe(timezone);
    expect(scheduleWarnings({ when }, { from: FROM })).toEqual([]);
  },
);

test('a zone that only its VTIMEZONE defines changes its clock as the real zone does', () => {
  const rule = 'RRULE:FREQ=WEEKLY;BYDAY=SU;BYHOUR=1,2,3';
  expect(next(exportIn('Office', rule), 500)).toEqual(next(exportIn('Europe/Berlin', rule), 500));
});

test.each([
  ['a parameter of RRULE', lines(START, 'RRULE;X-FOO=BAR:FREQ=DAILY;COUNT=3')],
  [
    'parameters of DTSTART',
    lines('DTSTART;X-A="b:c";tzid=Europe/Berlin:20260327T090000', THREE_DAYS),
  ],
  [
    'folded lines',
    lines(
      'DTSTART;TZID=W. Europe',
      '  Standard Time:20260327T090000',
      'RRULE:FREQ=DAI',
      '\tLY;COUNT=3',
    ),
  ],
  ['indented lines', `\n    ${START}\n    DURATION:PT1H\n    SUMMARY:Sync\n    ${THREE_DAYS}\n`],
  ['one line', `${START} DTEND:20260327T100000 SUMMARY:Daily sync ${THREE_DAYS}`],
  ["a shell's \\n", [START, 'SUMMARY:Sync', THREE_DAYS].join('\\n')],
  ['a rule with no RRULE:', lines(START, 'DTEND:20260327T100000', 'FREQ=DAILY;COUNT=3')],
  ['CRON_TZ', `CRON_TZ=Europe/Berlin ${lines('DTSTART:20260327T090000', 'UID:1', THREE_DAYS)}`],
])('an event is read with %s', (_, when) => {
  expect(next(when, 5)).toEqual([FIRST, SECOND, THIRD]);
  expect(needsUpgrade({ when })).toBe(true);
});

test.each([
  [['EXDATE;TZID=Europe/Berlin:20260328T090000'], [FIRST, THIRD]],
  [['EXDATE:20260327T080000Z,20260329T070000Z'], [SECOND]],
  [['EXDATE:20260327T090000', 'EXDATE;TZID=Tokyo Standard Time:20260328T170000'], [THIRD]],
  [['EXDATE;VALUE=DATE:20260328'], [FIRST, THIRD]],
  [['RDATE:20260401T120000,20260328T090000'], [FIRST, SECOND, THIRD, '2026-04-01T10:00']],
  [['RDATE;VALUE=DATE:20260301'], ['2026-03-01T08:00', FIRST, SECOND, THIRD]],
  [['RDATE;VALUE=PERIOD:20260401T120000Z/PT1H'], [FIRST, SECOND, THIRD, '2026-04-01T12:00']],
  [
    ['RDATE:20260401T120000Z', 'EXDATE:20260401T140000'],
    [FIRST, SECOND, THIRD],
  ],
])('a three-day event with the extra lines %j is due at %j', (more, slots) => {
  const when = lines(START, THREE_DAYS, more);
  expect(next(when, 9)).toEqual(slots);
  expect(previousRuns({ when }, { from: '2027-01-01', count: 9 }).map(shortIso)).toEqual(
    slots.toReversed(),
  );
  expect(countSlots({ when }, { from: FROM, to: '2027-01-01' })).toBe(slots.length);
});

test('an event with no rule is due at its DTSTART and its RDATEs', () => {
  expect(next(lines(wrapped('VEVENT', START)))).toEqual([FIRST]);
  expect(next(lines(START, 'RDATE:20260329T090000'))).toEqual([FIRST, THIRD]);
});

test('an EXDATE does not affect the other rules of a list', () => {
  const when = [lines(START, THREE_DAYS, 'EXDATE:20260328T090000'), `at ${SECOND}Z`];
  expect(next(when)).toEqual([FIRST, SECOND, THIRD]);
});

test('a moved or cancelled occurrence affects only the event with the same UID', () => {
  const when = lines(
    wrapped(
      'VCALENDAR',
      wrapped('VEVENT', 'UID:a', 'RECURRENCE-ID:20260327T080000Z', 'DTSTART:20260327T150000Z'),
      wrapped('VEVENT', 'UID:a', START, THREE_DAYS),
      wrapped('VEVENT', 'UID:a', 'RECURRENCE-ID:20260328T080000Z', 'STATUS:CANCELLED'),
      wrapped('VEVENT', 'UID:b', 'RECURRENCE-ID:20260329T070000Z', 'STATUS:CANCELLED'),
    ),
  );
  expect(next(when)).toEqual(['2026-03-27T15:00', THIRD]);
  expect(describeSchedule({ when })).toContain('but not on 27 March 2026 at 09:00 and 28 March');
});

test.each([
  [lines(START, THREE_DAYS, 'EXDATE:20260328T090000Z'), '28 March 2026 at 10:00 removes no slot'],
  [lines(wrapped('VEVENT', START, 'RRULE:FREQ=WEEKLY;BYDAY=MO')), 'DTSTART does not match'],
])('%j causes the warning %j', (when, warning) => {
  expect(scheduleWarnings({ when }, { from: FROM })).toEqual([expect.stringContaining(warning)]);
});

test.each([
  [lines('BEGIN:VEVENT', START, THREE_DAYS), 'cut off'],
  [lines(START, THREE_DAYS, 'END:VEVENT'), 'has no BEGIN'],
  [lines(wrapped('VCALENDAR', centralEurope('Office'))), 'has no event'],
  [lines(START, THREE_DAYS, 'EXDATES:20260328T090000'), 'Did you mean "EXDATE"?'],
  [lines(START, 'REPEATS:FREQ=DAILY'), 'no property "REPEATS"'],
  [
    lines('DTSTART;TZ=Europe/Berlin:20260327T090000', THREE_DAYS),
    'no parameter "TZ=Europe/Berlin"',
  ],
  [lines(START, THREE_DAYS, 'EXDATE:tomorrow'), 'EXDATE must be a date'],
  [lines(START, THREE_DAYS, 'EXRULE:FREQ=WEEKLY'), 'Use EXDATE'],
  [lines(START, THREE_DAYS, 'STATUS:CANCELLED'), 'CANCELLED'],
  ['EXDATE:20260328T090000', 'Keep all its lines in one text'],
  [lines('DTSTART;TZID=Office Time:20260327T090000', THREE_DAYS), 'The TZID "Office Time" is not'],
  [lines(START, THREE_DAYS, `SUMMARY:${'x'.repeat(50_000)}`), 'the limit is 50000'],
])('bad calendar text %# is refused with its cause', (when, reason) => {
  expect(errorOf(() => next(when)).message).toContain(reason);
});

test('a Windows name in timezone is refused with its IANA name', () => {
  expect(errorOf(() => checkTimezone('Tokyo Standard Time')).message).toContain('"Asia/Tokyo"?');
});

test("the table of Windows zone names is CLDR's, and Node knows each of its zones", async () => {
  const { supplemental } = createRequire(import.meta.url)(
    'cldr-core/supplemental/windowsZones.json',
  );
  const pairs = supplemental.windowsZones.mapTimezones
    .filter(({ mapZone }) => mapZone._territory === '001')
    .map(({ mapZone }) => [mapZone._other, mapZone._type]);
  const table = `${JSON.stringify(Object.fromEntries(pairs), null, 2)}\n`;
  await expect(table).toMatchFileSnapshot('../src/time/windows-zones.json');
  for (const [name, zone] of pairs) {
    const when = `DTSTART;TZID=${name}:20270101T090000 RDATE:20270102T090000`;
    expect(timezoneOf({ when })).toBe(name === 'UTC' ? 'UTC' : zone);
  }
});
