// Calendar arithmetic with no time zones. Throughout this package, a "day" is a number of days
// since 1970-01-01. A "wall" time is a local clock reading, stored as the epoch milliseconds at
// which a clock in UTC shows the same reading.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const FIRST_YEAR = 1900;
export const LAST_YEAR = 9999;
/** All slots lie between these two instants, which guarantees that every search ends. */
export const EARLIEST = Date.UTC(FIRST_YEAR, 0, 1);
export const LATEST = Date.UTC(LAST_YEAR + 1, 0, 1) - 1;

export const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
export const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );
export const ORDINALS = ['first', 'second', 'third', 'fourth', 'fifth'];

/** Like `%`, but the result is never negative. */
export function mod(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

function isLeap(year: number): boolean {
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

export function monthLength(year: number, month: number): number {
  if (month === 2) return isLeap(year) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function yearStart(year: number): number {
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
  return past * 365 + leapDays - 719_162;
}

export function yearOf(day: number): number {
  const guess = 1970 + Math.floor(day / 365.2425);
  if (yearStart(guess) > day) return guess - 1;
  return yearStart(guess + 1) <= day ? guess + 1 : guess;
}

export function dayOf(year: number, month: number, date: number): number {
  let day = yearStart(year) + date - 1;
  for (let past = 1; past < month; past++) day += monthLength(year, past);
  return day;
}

/** January is month 1. */
export function dateOf(day: number): { year: number; month: number; date: number } {
  const year = yearOf(day);
  let month = 1;
  let date = day - yearStart(year) + 1;
  while (date > monthLength(year, month)) date -= monthLength(year, month++);
  return { year, month, date };
}

/** 0 is Sunday. */
export function weekdayOf(day: number): number {
  return mod(day + 4, 7);
}

/**
 * Returns one of 28 numbers. Years of the same kind start on the same weekday, and agree on whether
 * they, the year before and the year after are leap years. Week numbers depend on those neighbours.
 */
export function yearKind(year: number): number {
  const leap = isLeap(year) ? 1 : isLeap(year - 1) ? 2 : isLeap(year + 1) ? 3 : 0;
  return leap * 7 + weekdayOf(yearStart(year));
}

/** Returns the index of the name that starts with `word` (three letters or more), or else -1. */
export function indexOfName(names: readonly string[], word: string): number {
  const typed = word.toLowerCase();
  return typed.length < 3 ? -1 : names.findIndex((name) => name.toLowerCase().startsWith(typed));
}
