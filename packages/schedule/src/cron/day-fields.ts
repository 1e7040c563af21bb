import { YearlyDays } from '../slots/day-set.ts';
import { sortedSet } from '../slots/times.ts';
import { dayOf, monthLength, weekdayOf } from '../time/civil.ts';
import { refuse } from '../when/refusal.ts';
import { DATES, readItem, readValue, WEEKDAY } from './field.ts';

/** A weekday, with 0 for Sunday. `nth` picks one of them, and counts from the end if negative. */
export interface Weekday {
  weekday: number;
  nth?: number;
}

/** The day-of-month field. A negative date counts from the month's end: -1 is the last day. */
export interface Dates {
  exact: number[];
  /** Dates that stand for the nearest day from Monday to Friday in the same month. */
  nearest: number[];
}

/** A field that is a bare `*` or `?` is undefined. */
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

export function readWeekdays(text: string, id: string | undefined): Weekday[] | undefined {
  if (text === '*' || text === '?') return undefined;
  return [...new Set(text.split(','))].flatMap((item): Weekday[] => {
    if (item === 'l') refuse('L in the day of week needs a day, as in 5L for the last Friday.');
    const [, name, nth] = /^(\w+?)(?:l|#l|#(\d+))$/.exec(item) ?? [];
    if (name === undefined) return readItem(WEEKDAY, item, id).map((weekday) => ({ weekday }));
    if (nth !== undefined && (Number(nth) < 1 || Number(nth) > 5)) {
      refuse(`The number after # must be from 1 to 5, but is ${nth}.`);
    }
    return [{ weekday: readValue(WEEKDAY, name) % 7, nth: Number(nth ?? -1) }];
  });
}

/** Whether `day`, which is day `place` of a month or year that has `length` days, is `wanted`. */
export function isWeekday(wanted: Weekday, day: number, place: number, length: number): boolean {
  if (weekdayOf(day) !== wanted.weekday) return false;
  if (wanted.nth === undefined) return true;
  return (
    wanted.nth === (wanted.nth > 0 ? Math.ceil(place / 7) : -Math.ceil((length - place + 1) / 7))
  );
}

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
        const byWeekday = weekdays?.some((one) => isWeekday(one, day, date, length)) ?? true;
        if (either ? byDate || byWeekday : byDate && byWeekday) days.push(day);
      }
    }
    return days;
  });
}

function datesIn({ exact, nearest }: Dates, before: number, length: number): number[] {
  const place = (date: number) => (date < 0 ? length + 1 + date : date);
  const moved = nearest
    .map(place)
    .filter((date) => date >= 1 && date <= length)
    .map((date) => {
      const weekday = weekdayOf(before + date);
      if (weekday === 6) return date === 1 ? 3 : date - 1;
      if (weekday === 0) return date === length ? date - 2 : date + 1;
      return date;
    });
  return [...exact.map(place), ...moved];
}
