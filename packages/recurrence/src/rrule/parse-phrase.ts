import { didYouMean, show } from '@duly/errors';
import type { Weekday } from '../cron/day-fields.ts';
import { range, sortedSet } from '../series/times.ts';
import { indexOfName, MONTHS, monthLength, ORDINALS, SECOND, WEEKDAYS } from '../time/civil.ts';
import { readTime } from '../time/date-text.ts';
import { refuse } from '../when/refusal.ts';
import type { Recurrence, Unit } from './recurrence.ts';

const UNITS: [Unit, RegExp][] = [
  ['day', /^(d|days?)$/],
  ['week', /^(w|wks?|weeks?)$/],
  ['month', /^(mos?|months?)$/],
  ['year', /^(y|yrs?|years?)$/],
];
const MAX_INTERVAL = 100_000;

/**
 * Parses the text after "every" in a calendar phrase, such as `2 weeks on mon,fri at 09:00`.
 * Returns undefined if the text names neither a calendar unit nor days of the week.
 */
export function parsePhrase(text: string): Recurrence | undefined {
  const [head = '', ...clauses] = text.split(/,? (?=(?:on|at)(?: |$))/);
  const rule = readHead(head);
  if (!rule) return undefined;
  for (const clause of clauses) {
    const items = splitList(clause.slice(3));
    if (clause.startsWith('at')) {
      if (rule.times) refuse('Give "at" once, with commas between its times.');
      rule.times = sortedSet(items.map(readTimeOfDay));
    } else {
      if (rule.weekdays ?? rule.dates ?? rule.anniversaries) {
        refuse('Give the days once, with commas between them.');
      }
      Object.assign(rule, readDays(rule.unit, items));
    }
  }
  return rule;
}

function readHead(head: string): Recurrence | undefined {
  const [, amount = '1', word = ''] = /^(?:(\d+|other(?= )) ?)?(.*)$/.exec(head) ?? [];
  const interval = amount === 'other' ? 2 : Number(amount);
  const unit = UNITS.find(([, spelling]) => spelling.test(word))?.[0];
  if (unit) {
    if (interval >= 1 && interval <= MAX_INTERVAL) return { unit, interval, weekStart: 1 };
    refuse(`The number of ${unit}s must be from 1 to ${MAX_INTERVAL}, but is ${amount}.`);
  }
  const items = splitList(word);
  if (nthWeekdayOf(head)) {
    refuse(`For that day of each month, write "every month on the ${head}".`);
  }
  if (!weekdaysOf(items[0] ?? '')) return undefined;
  if (interval > 1 && /^weekdays?$/.test(word)) {
    refuse(`Only whole weeks can be left out, as in "every ${interval} weeks on weekdays".`);
  }
  if (/^\d/.test(head)) refuse(`Write it as in "every ${amount} weeks on ${word}".`);
  return { unit: 'week', interval, weekStart: 1, ...readDays('week', items) };
}

function splitList(text: string): string[] {
  return text.split(/ ?, ?(?:and )?| and /).map((item) => item.replace(/^the /, ''));
}

function readTimeOfDay(text: string): number {
  const time = readTime(text);
  if (typeof time === 'string') refuse(`${show(text)} is not a time. ${time}`);
  return time % SECOND === 0 ? time / SECOND : refuse('A time must be a whole second.');
}

function readDays(unit: Unit, items: string[]): Partial<Recurrence> {
  if (unit === 'year') return { anniversaries: items.map(readAnniversary) };
  if (unit === 'week') {
    const days = sortedSet(items.flatMap((item) => weekdaysOf(item) ?? refuseWeekday(item)));
    return { weekdays: days.map((weekday) => ({ weekday })) };
  }
  if (unit !== 'month')
    refuse('"on" goes with weeks, months and years, as in "every week on mon".');
  const weekdays = items.map(nthWeekdayOf).filter((weekday) => weekday !== undefined);
  if (weekdays.length === 0) return { dates: sortedSet(items.map(readMonthDay)) };
  if (weekdays.length === items.length) return { weekdays };
  return refuse('Dates and days of the week cannot share one "on". Use a list of two rules.');
}

function weekdaysOf(item: string): number[] | undefined {
  if (/^weekdays?$/.test(item)) return range(1, 5);
  if (/^weekends?$/.test(item)) return [0, 6];
  const ends = item
    .split(/ ?- ?| to /)
    .map((name) => indexOfName(WEEKDAYS, name.replace(/days$/, 'day')));
  const [from = -1, to = from] = ends;
  if (ends.length > 2 || from < 0 || to < 0) return undefined;
  return range(from, to < from ? to + 7 : to).map((day) => day % 7);
}

function refuseWeekday(item: string): never {
  const hint = didYouMean(item, [...WEEKDAYS, 'weekday', 'weekend']);
  return refuse(`A day of the week must be from mon to sun, but is ${show(item)}.${hint}`);
}

function nthWeekdayOf(item: string): Weekday | undefined {
  const [, position = '', name = ''] = /^(\w+) (\w+)$/.exec(item) ?? [];
  const weekday = indexOfName(WEEKDAYS, name);
  const numbered = /^[1-5](st|nd|rd|th)$/.test(position) ? Number(position[0]) : 0;
  const nth = position === 'last' ? -1 : numbered || ORDINALS.indexOf(position) + 1;
  return weekday < 0 || nth === 0 ? undefined : { weekday, nth };
}

function readMonthDay(item: string): number {
  if (/^last( day)?$/.test(item)) return -1;
  const date = Number(/^(-?\d+)(?:st|nd|rd|th)?$/.exec(item)?.[1]);
  if (date !== 0 && Math.abs(date) <= 31) return date;
  return refuse(
    'A day of the month must be from 1 to 31, from -31 to -1, or as in "first monday", ' +
      `but is ${show(item)}.`,
  );
}

function readAnniversary(item: string): { month: number; date: number } {
  const words = item.split(' ');
  const [name = '', day = ''] = /^[a-z]/.test(item) ? words : words.toReversed();
  const month = indexOfName(MONTHS, name) + 1;
  if (month === 0 || words.length !== 2) {
    refuse(`A day of the year must name its month, as in "jan 15", but is ${show(item)}.`);
  }
  const date = readMonthDay(day);
  if (Math.abs(date) > monthLength(2000, month)) refuse(`${MONTHS[month - 1]} has no day ${date}.`);
  return { month, date };
}
