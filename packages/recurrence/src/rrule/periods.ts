import type { DaySet } from '../series/day-set.ts';
import { sortedSet } from '../series/times.ts';
import { dateOf, dayOf, mod, weekdayOf, yearOf, yearStart } from '../time/civil.ts';
import type { Recurrence } from './recurrence.ts';

/** Numbers days, weeks, months or years consecutively, so that a rule's INTERVAL can count them. */
interface Periods {
  of(day: number): number;
  firstDay(period: number): number;
}

const DAYS: Periods = { of: (day) => day, firstDay: (period) => period };
const YEARS: Periods = { of: yearOf, firstDay: yearStart };
const MONTHS: Periods = {
  of(day) {
    const { year, month } = dateOf(day);
    return year * 12 + month - 1;
  },
  firstDay: (period) => dayOf(Math.floor(period / 12), mod(period, 12) + 1, 1),
};

export function periodsOf({ unit, weekStart }: Pick<Recurrence, 'unit' | 'weekStart'>): Periods {
  if (unit !== 'week') return unit === 'year' ? YEARS : unit === 'month' ? MONTHS : DAYS;
  const origin = weekStart - weekdayOf(0);
  return { of: (day) => Math.floor((day - origin) / 7), firstDay: (week) => origin + week * 7 };
}

/** The days in every `interval`th period, counted from the period of the day `anchor`. */
export function everyNthPeriod(periods: Periods, anchor: number, interval: number): DaySet {
  const origin = periods.of(anchor);
  return {
    first(day, limit) {
      const period = periods.of(day);
      const ahead = mod(origin - period, interval);
      const found = ahead === 0 ? day : periods.firstDay(period + ahead);
      return found <= limit ? found : Infinity;
    },
    last(day, limit) {
      const period = periods.of(day);
      const behind = mod(period - origin, interval);
      const found = behind === 0 ? day : periods.firstDay(period - behind + 1) - 1;
      return found >= limit ? found : -Infinity;
    },
  };
}

/** The indices, in ascending order, that BYSETPOS `positions` select from `size` matches. */
export function pickedIndices(positions: readonly number[], size: number): number[] {
  const indices = positions.map((position) => (position > 0 ? position - 1 : size + position));
  return sortedSet(indices).filter((index) => index >= 0 && index < size);
}
