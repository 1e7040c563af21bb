import assert from 'node:assert/strict';
import * as recurrence from '@duly/recurrence';
import fc from 'fast-check';
import rrules from '../../packages/recurrence/test/cases/rfc5545.json' with { type: 'json' };
import cases from '../../packages/recurrence/test/cases/when.json' with { type: 'json' };
import { listOf, number, optional, sequence, texts, wordOf } from './texts.ts';

const FROM = Date.parse('2026-01-01T00:00:00Z');
const DAY = 86_400_000;

const between = (min, max) => fc.integer({ min, max });
function cronField(min, max) {
  const value = between(min, max);
  const range = sequence(between(min, (min + max) >> 1), '-', between((min + max) >> 1, max));
  const step = sequence(fc.oneof(wordOf('* H'), range), '/', between(1, max));
  return fc.oneof(fc.constant('*'), listOf(fc.oneof(value, range, step), ','));
}
const cron = sequence(
  optional(cronField(0, 59), ' '),
  ...[cronField(0, 59), ' ', cronField(0, 23), ' '],
  fc.oneof(cronField(1, 31), wordOf('* L LW L-30 31W')),
  ...[' ', cronField(1, 12), ' '],
  fc.oneof(cronField(0, 6), wordOf('* 5L 1#5')),
);
const signed = (max) => sequence(optional('-'), between(1, max));
const rrulePart = fc.oneof(
  sequence(wordOf('INTERVAL= COUNT='), number),
  sequence(wordOf('BYSECOND= BYMINUTE= BYHOUR= BYMONTH='), listOf(between(1, 12), ',')),
  sequence(wordOf('BYMONTHDAY= BYYEARDAY= BYWEEKNO= BYSETPOS='), listOf(signed(31), ',')),
  sequence('BYDAY=', listOf(sequence(optional(signed(5)), wordOf('MO FR SU')), ',')),
);
const rrule = sequence(
  optional('DTSTART:', wordOf('1900 1970 2026 9999'), '0228T023000\n'),
  'RRULE:FREQ=',
  wordOf('SECONDLY MINUTELY HOURLY DAILY WEEKLY MONTHLY YEARLY'),
  ';',
  listOf(rrulePart, ';'),
);
const duration = listOf(sequence(number, optional('.5'), wordOf('ms s m h d w')), '');
const phrase = sequence(
  ...['every ', number, ' ', wordOf('days weeks months years')],
  optional(' on ', listOf(fc.constantFrom('mon', '31', '-1', 'last fri', 'feb 29'), ', ')),
  optional(' at ', listOf(wordOf('02:30 noon 9pm 23:59:59'), ', ')),
);
const date = sequence(wordOf('1900 2026 2027 9999'), wordOf('-01-01 -02-28 -09-06 -12-31'));

const rule = texts({
  examples: [
    ...cases.flatMap((one) => one.schedule.when),
    ...rrules.map(({ rule }) => `RRULE:${rule}`),
    'H(1-5)/2 H H H H',
    '@reboot',
    'rule a',
    'every 1m to 5m after finish',
    'every year on jan 15, feb -1 at noon',
    'every 2 months on first mon, last fri at 9pm',
    'FREQ=HOURLY;INTERVAL=5;BYMINUTE=1,2;BYDAY=SU;BYSETPOS=-1;COUNT=40',
    '2026-12-24T10:00..2026-12-26',
    'cron(0/15 10 ? * 2#1,6L 2026-2030)',
    'rate(5 days)',
    'Mon..Fri 2027-*~03/2 04:00:30 UTC',
    'R/2027-03-01T13:00:00+01:00/P1DT2H',
    '2nd,third mon of march 17:00 # yearly',
    'every 5 minutes from 10:00 to 14:00',
  ],
  grammar: fc.oneof(cron, rrule, phrase, sequence('every ', duration)),
  lengths: [100, 900, 1e6],
});
const calendar = texts({
  examples: [
    'BEGIN:VEVENT\nDTSTART;TZID=Tokyo Standard Time:20260105T090000\nRRULE:FREQ=DAILY;COUNT=9\nEXDATE:20260106T000000Z,20260107\nRDATE:20260105T120000\nEND:VEVENT',
    'BEGIN:VCALENDAR\r\nBEGIN:VTIMEZONE\r\nTZID:Custom\r\nX-LIC-LOCATION:Europe/Oslo\r\nEND:VTIMEZONE\r\nBEGIN:VEVENT\r\nUID:a\r\nDTSTART;TZID="Custom":20260105T090000\r\nRRULE:FREQ=WEEKLY;\r\n BYDAY=MO\r\nSUMMARY:One\\, two\r\nEND:VEVENT\r\nEND:VCALENDAR',
  ],
  grammar: sequence('BEGIN:VEVENT\n', rrule, '\nEND:VEVENT'),
  lengths: [900, 49_000, 1e6],
});
const exception = fc.oneof(cron, date, sequence(date, '..', date), rule);
const rarely = (arbitrary, otherwise) =>
  fc.oneof({ arbitrary: fc.constant(otherwise), weight: 4 }, arbitrary);

/** Uses a timing as a ticker and the board do, and checks that its answers agree with each other. */
function useTiming(timing) {
  const timeline = recurrence.createTimeline(timing, { anchor: FROM });
  if (timeline.missingRules.length > 0) return;
  const sentences = [
    recurrence.describeSchedule(timing),
    ...recurrence.scheduleWarnings(timing, { from: FROM }),
  ];
  assert.doesNotMatch(sentences.join().replace(/"[^"]*"/g, ''), /undefined|NaN|\[object/);
  let after = FROM;
  for (let index = 1; index <= 3; index++) {
    const slot = timeline.next(after);
    if (slot === undefined) break;
    assert.ok(slot > after && timeline.has(slot), `${slot} is not a slot after ${after}`);
    assert.equal(timeline.previous(slot + 1), slot);
    assert.equal(timeline.next(Math.floor((after + slot) / 2)), slot);
    assert.equal(timeline.count(FROM, slot), index);
    after = slot;
  }
  // An exact count is documented to be slow for long lists.
  if ([timing.when, timing.except].flat().length < 100)
    assert.ok(timeline.count(FROM, FROM + 400 * DAY) >= timeline.count(FROM, FROM + DAY));
  // This is how a ticker counts after an outage.
  assert.ok(timeline.estimate(FROM, FROM + 400 * DAY) >= timeline.estimate(FROM, FROM + DAY));
  assert.ok(!(timeline.previous(FROM) >= FROM));
}

export const when = {
  inputs: fc.record({
    id: fc.constant('a'),
    when: fc
      .tuple(
        fc.oneof({ arbitrary: rule, weight: 6 }, calendar),
        rarely(fc.array(rule, { maxLength: 2 }), []),
      )
      .map(([first, more]) => [first, ...more]),
    except: rarely(fc.array(exception, { maxLength: 2 }), []),
    timezone: wordOf('UTC America/Santiago Australia/Lord_Howe'),
  }),
  fixedInputs: [
    {
      when: ['every 24h', '0 9 * * *'],
      except: ['1-37 * 6-22 L * 5L', '* * * * SUN', '1900-01-01..9999-02-28'],
      timezone: 'Australia/Lord_Howe',
    },
    { when: Array.from({ length: 100 }, (_, index) => `every ${101 + index}ms`) },
    {
      when: '* * * * * *',
      except: Array.from({ length: 1000 }, (_, n) => `${n % 60} ${n % 59} * ${1 + (n % 28)} * *`),
    },
  ],
  parse: useTiming,
};

export const durations = {
  inputs: texts({
    examples: ['90s', '1h30m', '2 days', '1 week, 2 hrs and .5 min', '0', '365000d'],
    grammar: duration,
    lengths: [20, 190, 1e6],
  }),
  parse(text) {
    const ms = recurrence.parseDuration(text, 'delay');
    assert.ok(Number.isSafeInteger(ms) && ms >= 0, `${ms} is not a whole number`);
    assert.equal(recurrence.parseDuration(recurrence.formatDuration(ms), 'delay'), ms);
  },
};

export const dates = {
  inputs: fc.record({
    text: texts({
      examples: ['2027-01-31T09:00', '2026-09-06 00:30:15.250-03:00', '20270131T090000Z'],
      grammar: date,
      lengths: [70, 1e6],
    }),
    timezone: rarely(
      texts({
        examples: ['America/Argentina/Buenos_Aires', 'Etc/GMT+5', 'Tokyo Standard Time', 'utc'],
        lengths: [70, 1e6],
      }),
      'America/Santiago',
    ),
    endOfDay: fc.boolean(),
  }),
  parse({ text, ...options }) {
    const instant = recurrence.parseInstant(text, 'at', options);
    assert.equal(recurrence.parseInstant(new Date(instant).toISOString(), 'at'), instant);
  },
};

/** Values of any type, in each place where a query takes one. */
export const options = {
  inputs: fc.record({
    place: wordOf(
      'id when timezone startAt endAt except days dst createdAt from count rules schedule options duration',
    ),
    value: fc.oneof(
      fc.anything({ withDate: true, withBigInt: true, withNullPrototype: true }),
      date,
      rule,
    ),
  }),
  parse({ place, value }) {
    const [schedule, query] = [{ when: 'every day' }, { from: FROM }];
    if (place === 'duration') recurrence.parseDuration(value, 'delay');
    else if (place === 'schedule') recurrence.nextRuns(value, query);
    else if (place === 'options') recurrence.nextRuns(schedule, value);
    else if (place === 'rules') recurrence.nextRuns({ when: 'rule a' }, { ...query, rules: value });
    else if (/from|count/.test(place)) recurrence.nextRuns(schedule, { ...query, [place]: value });
    else recurrence.nextRuns({ ...schedule, [place]: value }, query);
  },
};
