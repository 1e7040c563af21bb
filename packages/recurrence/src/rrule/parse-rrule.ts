import { didYouMean, show } from '@duly/errors';
import type { Weekday } from '../cron/day-fields.ts';
import { sortedSet } from '../series/times.ts';
import { readDate, type WrittenDate } from '../time/date-text.ts';
import { checkTimezone } from '../time/zone-name.ts';
import { refuse } from '../when/refusal.ts';
import type { Recurrence, Unit } from './recurrence.ts';

const FREQUENCIES = new Map<string, Unit>([
  ['SECONDLY', 'second'],
  ['MINUTELY', 'minute'],
  ['HOURLY', 'hour'],
  ['DAILY', 'day'],
  ['WEEKLY', 'week'],
  ['MONTHLY', 'month'],
  ['YEARLY', 'year'],
]);

// Each BY part with its field, minimum and maximum. If the minimum is negative, 0 is not allowed.
const LISTS = [
  ['BYSECOND', 'seconds', 0, 59],
  ['BYMINUTE', 'minutes', 0, 59],
  ['BYHOUR', 'hours', 0, 23],
  ['BYMONTHDAY', 'dates', -31, 31],
  ['BYYEARDAY', 'yearDays', -366, 366],
  ['BYWEEKNO', 'weeks', -53, 53],
  ['BYMONTH', 'months', 1, 12],
  ['BYSETPOS', 'positions', -366, 366],
] as const;

const PARTS = ['FREQ', 'INTERVAL', 'COUNT', 'UNTIL', 'WKST', 'BYDAY', ...LISTS.map(([n]) => n)];
const DAYS = ['SU', 'MO', 'TU', 'WE', 'TH', 'FR', 'SA'];
const MAX_NUMBER = 1_000_000_000;

/**
 * Parses one RRULE line and an optional DTSTART line, which may name a zone. Spaces and line breaks
 * may appear anywhere. Returns undefined for any other iCalendar text.
 */
export function parseLoneRrule(text: string): { rule: Recurrence; timezone?: string } | undefined {
  // Removing the spaces rejoins folded lines. A shell passes `\n` as two characters.
  const lines = text.replace(/ |\\[rn]/g, '').split(/(?=DTSTART|RRULE:)/i);
  const starts = lines.filter((line) => /^DTSTART/i.test(line));
  const [line, ...more] = lines.filter((other) => !starts.includes(other));
  if (line === undefined || more.length > 0 || starts.length > 1) return undefined;
  const rule = readRule(line.toUpperCase().replace(/^RRULE:/, ''));
  if (starts[0] === undefined) return { rule };
  const [, parameters = '', value] =
    /^DTSTART((?:;(?:TZID=[^;:]+|VALUE=DATE(?:-TIME)?))*):(.+)$/i.exec(starts[0]) ?? [];
  if (value === undefined) return undefined;
  const start = readDateOf('DTSTART', value);
  const zone = /TZID="?([^;"]*)/i.exec(parameters)?.[1];
  if (start.offset === undefined) {
    return { rule: { ...rule, start }, timezone: zone && checkTimezone(zone) };
  }
  return start.offset === 0 && !zone ? { rule: { ...rule, start }, timezone: 'UTC' } : undefined;
}

/** Parses the value of an RRULE line, which must be in upper case and have no spaces. */
export function readRule(line: string): Recurrence {
  const parts = new Map<string, string>();
  for (const part of line.split(';').filter(Boolean)) {
    const [name = '', ...value] = part.split('=');
    if (name === 'DTSTART' || name === 'TZID') {
      refuse(
        `${name} inside the rule is the older form of rrule.js. Put it in front, as in ` +
          '"DTSTART;TZID=Europe/Berlin:20270131T090000 RRULE:FREQ=DAILY".',
      );
    }
    if (!PARTS.includes(name)) {
      const hint = didYouMean(name, PARTS) || ` The parts are ${PARTS.join(', ')}.`;
      refuse(`An RRULE has no part ${show(name)}.${hint}`);
    }
    if (parts.has(name)) refuse(`${name} is given twice. Join its values with commas.`);
    parts.set(name, value.join('='));
  }
  const read = <Value>(name: string, reader: (text: string) => Value) => {
    const text = parts.get(name);
    return text === undefined ? undefined : reader(text);
  };
  const rule: Recurrence = {
    unit: readFrequency(parts.get('FREQ') ?? ''),
    interval: read('INTERVAL', (text) => readNumber('INTERVAL', text, 1, MAX_NUMBER)) ?? 1,
    weekStart: read('WKST', (text) => readDay('WKST', text)) ?? 1,
    weekdays: read('BYDAY', (text) => [...new Set(text.split(','))].map(readWeekday)),
    count: read('COUNT', (text) => readNumber('COUNT', text, 1, MAX_NUMBER)),
    until: read('UNTIL', (text) => readDateOf('UNTIL', text)),
  };
  for (const [name, key, min, max] of LISTS) {
    rule[key] = read(name, (text) =>
      sortedSet(text.split(',').map((item) => readNumber(name, item, min, max))),
    );
  }
  if (rule.positions && [...parts.keys()].filter((name) => name.startsWith('BY')).length < 2) {
    refuse('BYSETPOS needs another BY part to pick from.');
  }
  checkCombination(rule);
  return rule;
}

function checkCombination({ unit, ...rule }: Recurrence): void {
  if (rule.count && rule.until)
    refuse('Give COUNT or UNTIL, not both. To end a rule with COUNT at a date too, use endAt.');
  if (rule.weeks && unit !== 'year') refuse('BYWEEKNO needs FREQ=YEARLY.');
  if (rule.dates && unit === 'week') refuse('BYMONTHDAY cannot go with FREQ=WEEKLY.');
  if (rule.yearDays && ['day', 'week', 'month'].includes(unit)) {
    refuse('BYYEARDAY cannot go with FREQ=DAILY, WEEKLY or MONTHLY. Use FREQ=YEARLY.');
  }
  const isNumbered = rule.weekdays?.some(({ nth }) => nth !== undefined);
  if (isNumbered && ((unit !== 'month' && unit !== 'year') || rule.weeks)) {
    refuse('A number in BYDAY needs FREQ=MONTHLY, or FREQ=YEARLY with no BYWEEKNO.');
  }
}

function readFrequency(text: string): Unit {
  const names = [...FREQUENCIES.keys()];
  const found = text === '' ? 'missing' : show(text);
  return (
    FREQUENCIES.get(text) ??
    refuse(`FREQ must be one of ${names.join(', ')}, but is ${found}.${didYouMean(text, names)}`)
  );
}

function readNumber(name: string, text: string, min: number, max: number): number {
  const value = /^[+-]?\d+$/.test(text) ? Number(text) + 0 : Number.NaN;
  if (value >= min && value <= max && (value !== 0 || min === 0)) return value;
  const allowed = min < 0 ? `1 to ${max} or ${min} to -1` : `${min} to ${max}`;
  return refuse(`${name} must be from ${allowed}, but is ${show(text)}.`);
}

function readWeekday(text: string): Weekday {
  const nth = /^[+-]?\d+/.exec(text)?.[0] ?? '';
  const weekday = readDay('BYDAY', text.slice(nth.length));
  return nth ? { weekday, nth: readNumber('The number in BYDAY', nth, -53, 53) } : { weekday };
}

function readDay(name: string, text: string): number {
  if (DAYS.includes(text)) return DAYS.indexOf(text);
  return refuse(`${name} must be one of ${DAYS.join(', ')}, but is ${show(text)}.`);
}

export function readDateOf(name: string, text: string): WrittenDate {
  const date = readDate(text);
  if (typeof date !== 'string') return date;
  return refuse(`${name} must be a date such as 20270131T090000, but is ${show(text)}. ${date}`);
}
