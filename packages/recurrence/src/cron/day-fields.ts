import { YearlyDays } from '../series/day-set.ts';
import { sortedSet } from '../series/times.ts';
import { dayOf, monthLength, weekdayOf } from '../time/civil.ts';
import { refuse } from '../when/refusal.ts';
import { DATES, readItem, readValue, WEEKDAY } from './field.ts';

/** A day of the week (0 is Sunday). `nth` selects one occurrence, from the end if negative. */
export interface Weekday {
  weekday: number;
  nth?: number;
}

/** The day-of-month field. A negative date counts from the month's end: -1 is the last day. */
export interface Dates {
  exact: number[];
  /** The dates marked `W`. Each means the nearest day from Monday to Friday in the same month. */
  nearest: number[];
}

/** The parsed day and month fields. A day field that is a plain `*` or `?` is undefined. */
export interface DayFields {
  dates: Dates | undefined;
  months: number[];
  weekdays: Weekday[] | undefined;
}

export function readDates(text: string, id: string | undefined): Dates | undefined {
  if (text === '*' || text === '?') return undefined;
  const exact: number[] = [];
  const nearest: number[] = [];
  for (const item of text.split(',')) {
    const [last, back = '0', weekday] = /^l(?:-(\d+))?(w?)$/.exec(item) ?? [];
    if (Number(back) > 30) refuse(`L can go back 30 days at most, but goes back ${back}.`);
    if (last) (weekday ? nearest : exact).push(-1 - Number(back));
    else if (/^\d+w$/.test(item)) nearest.push(readValue(DATES, item.slice(0, -1)));
    else exact.push(...readItem(DATES, item, id));
  }
  return { exact: sortedSet(exact), nearest: sortedSet(nearest) };
}

/** Parses the day-of-week field. `field.min` is the number for Sunday, which varies by dialect. */
export function readWeekdays(
  text: string,
  id: string | undefined,
  field = WEEKDAY,
): Weekday[] | undefined {
  const weekdayFor = (value: number) => (value - field.min) % 7;
  if (text === '*' || text === '?') return undefined;
  return [...new Set(text.split(','))].flatMap((item): Weekday[] => {
    if (item === 'l')
      refuse(
        'L in the day of week needs a day, as in 5L for the last Friday. In Quartz a bare L is Saturday, which is SAT.',
      );
    const [, name, nth] = /^(\w+?)(?:l|#l|#(\d+))$/.exec(item) ?? [];
    if (name === undefined) {
      return readItem(field, item, id).map((value) => ({ weekday: weekdayFor(value) }));
    }
    if (nth !== undefined && (Number(nth) < 1 || Number(nth) > 5)) {
      refuse(`The number after # must be from 1 to 5, but is ${nth}.`);
    }
    return [{ weekday: weekdayFor(readValue(field, name)), nth: Number(nth ?? -1) }];
  });
}

/** Whether `day` matches `wanted`. It is day number `position` in a period of `length` days. */
export function isWeekday(wanted: Weekday, day: number, position: number, length: number): boolean {
  if (weekdayOf(day) !== wanted.weekday) return false;
  if (wanted.nth === undefined) return true;
  if (wanted.nth > 0) return wanted.nth === Math.ceil(position / 7);
  return wanted.nth === -Math.ceil((length - position + 1) / 7);
}

/** The days that a cron rule's day and month fields match. */
export function cronDays({ dates, months, weekdays }: DayFields, both: boolean): YearlyDays {
  const either = !both && dates !== undefined && weekdays !== undefined;
  return new YearlyDays((year) => {
    const days: number[] = [];
    for (const month of months) {
      const before = dayOf(year, month, 1) - 1;
      const length = monthLength(year, month);
      const picked = dates && datesIn(dates, before, length);
      for (let date = 1; date <= length; date++) {
        const day = before + date;
        const byDate = picked?.includes(date) ?? true;
        const byWeekday = weekdays?.some((wanted) => isWeekday(wanted, day, date, length)) ?? true;
        if (either ? byDate || byWeekday : byDate && byWeekday) days.push(day);
      }
    }
    return days;
  });
}

/** Resolves `L` and `W` for a month that has `length` days and starts after the day `before`. */
function datesIn({ exact, nearest }: Dates, before: number, length: number): number[] {
  const position = (date: number) => (date < 0 ? length + 1 + date : date);
  const moved = nearest
    .map(position)
    .filter((date) => date >= 1 && date <= length)
    .map((date) => {
      const weekday = weekdayOf(before + date);
      if (weekday === 6) return date === 1 ? 3 : date - 1;
      if (weekday === 0) return date === length ? date - 2 : date + 1;
      return date;
    });
  return [...exact.map(position), ...moved];
}
