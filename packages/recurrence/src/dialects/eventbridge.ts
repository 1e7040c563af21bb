import { type Cron, HASHED, parseCron } from '../cron/cron.ts';
import { readWeekdays } from '../cron/day-fields.ts';
import { type Field, WEEKDAY } from '../cron/field.ts';
import { WEEKDAYS } from '../time/civil.ts';
import { readDate, type WrittenDate } from '../time/date-text.ts';
import { MAX_DURATION, UNITS } from '../time/duration.ts';
import { isAccepted, refuse } from '../when/refusal.ts';
import type { Translation } from './translation.ts';

type EventBridgeRule =
  | { kind: 'cron'; cron: Cron }
  | { kind: 'rate'; period: number }
  | { kind: 'once'; date: WrittenDate };

export const LOOKS_LIKE_EVENTBRIDGE = /^(cron|rate|at) ?\(/;

const WEEKDAY_FROM_1: Field = { name: WEEKDAY.name, min: 1, max: 7, names: WEEKDAYS };
const FIELDS = 'minute, hour, day of month, month, day of week, year';

/** Parses Amazon EventBridge's `cron(…)`, `rate(…)` or `at(…)` from cleaned, lower-case text. */
export function parseEventBridge(text: string): EventBridgeRule {
  const [, kind, body = ''] =
    /^(\w+) ?\( ?(.*?) ?\)$/.exec(text) ??
    refuse('An EventBridge expression ends with ")", as in "cron(0 10 * * ? *)".');
  if (kind === 'cron') return { kind: 'cron', cron: readCron(body) };
  if (kind === 'rate') return { kind: 'rate', period: readRate(body) };
  const date = readDate(body);
  if (typeof date === 'string') refuse(date);
  if (!date.hasTime) refuse('EventBridge\'s at() needs a time, as in "at(2027-11-20T13:00:00)".');
  return { kind: 'once', date };
}

function readCron(body: string): Cron {
  const fields = body.replace(/ ?, ?/g, ',').split(' ');
  if (fields.length !== 6) {
    refuse(
      `EventBridge's cron() has 6 fields (${FIELDS}), but this has ${fields.length}. ` +
        'Write an ordinary cron rule without "cron(" and ")".',
    );
  }
  const [minute, hour, date, month, weekday = '', year] = fields;
  if ((date === '?') === (weekday === '?')) {
    refuse(
      'In EventBridge\'s cron(), exactly one of the day of month and the day of week must be "?", ' +
        'as in "cron(0 10 * * ? *)" or "cron(0 10 ? * MON *)".',
    );
  }
  if (HASHED.test(body)) refuse("EventBridge's cron() has no H. Use an ordinary cron rule.");
  const rule = ['0', minute, hour, date, month, namedWeekdays(weekday), year].join(' ');
  return { ...parseCron(rule, { id: undefined, both: false }), isEventBridge: true };
}

/** Converts days of the week to names. In EventBridge, Sunday is 1 and a plain `L` is Saturday. */
function namedWeekdays(field: string): string {
  const text = field.replace(/(?<=^|,)l(?=,|$)/g, 'sat');
  const names = readWeekdays(text, undefined, WEEKDAY_FROM_1)?.map(({ weekday, nth }) => {
    const name = WEEKDAYS[weekday]?.slice(0, 3).toLowerCase();
    return nth === undefined ? name : `${name}#${nth < 0 ? 'l' : nth}`;
  });
  return names?.join() ?? field;
}

/** A day is 24 hours in EventBridge, even when the clock changes. */
function readRate(body: string): number {
  const [, amount, unit = ''] = /^(\d+) ?(minute|hour|day)s?$/.exec(body) ?? [];
  const period = Number(amount) * (UNITS.get(unit) ?? Number.NaN);
  if (period > MAX_DURATION) refuse('The longest rate is 365000 days.');
  if (period > 0) return period;
  return refuse(
    "EventBridge's rate() takes a whole number above 0 of minutes, hours or days, as in " +
      '"rate(5 minutes)". For other periods, use "every", as in "every 30 seconds".',
  );
}

/** Recognizes an EventBridge rule that lacks `cron(…)`, by a `?` in its third or fifth field. */
export function fromBareEventBridge(text: string): Translation | undefined {
  const fields = text.replace(/ ?, ?/g, ',').split(' ');
  if (fields.length !== 6 || (fields[2] !== '?' && fields[4] !== '?')) return undefined;
  return {
    dialect: `an Amazon EventBridge rule (${FIELDS})`,
    when: `cron(${text})`,
    isCertain: false,
    isRecognized: /^[\d*]/.test(text),
  };
}

/** Warns about a valid cron rule that looks like an EventBridge rule with a different meaning. */
export function eventBridgeWarning({ fields }: Cron): string | undefined {
  const form = fromBareEventBridge(fields.join(' ').toUpperCase())?.when;
  if (form === undefined) return undefined;
  const isValid = isAccepted(() => readCron(fields.join(' ')));
  return (
    `The "?" in its ${fields[2] === '?' ? 'hour' : 'month'} suggests Amazon EventBridge, whose six ` +
    'fields start with the minute and end with the year. Duly reads the first of six fields as ' +
    `the second. For EventBridge's meaning, write ${isValid ? `"${form}"` : 'it as in "cron(0 10 * * ? *)"'}.`
  );
}
