import { yearKind, yearOf, yearStart } from '../time/civil.ts';
import { range, rankIn } from './times.ts';

/** A set of days. If a search finds no day, `first` returns Infinity and `last` -Infinity. */
export interface DaySet {
  /** The first day from `day` to `limit`. */
  first(day: number, limit: number): number;
  /** The last day from `limit` to `day`. */
  last(day: number, limit: number): number;
}

// These years include every value of `yearKind`.
const SAMPLE_YEARS = [...range(2001, 2028), ...range(21, 27).map((century) => century * 100)];

/**
 * The days that a rule selects in each year. There are only 28 kinds of year (see `yearKind`), and
 * each kind is computed once, so a rare day is found without testing every day before it.
 */
export class YearlyDays implements DaySet {
  readonly #pick: (year: number) => number[];
  readonly #kinds: (Uint16Array | undefined)[] = [];
  // The year that was searched last, with its days as offsets from its start.
  #start = 0;
  #end = 0;
  #days: Uint16Array = new Uint16Array();

  /** `pick` returns the selected days of a year in ascending order. */
  constructor(pick: (year: number) => number[]) {
    this.#pick = pick;
  }

  first(day: number, limit: number): number {
    for (let from = day; from <= limit; from = this.#end) {
      this.#loadYearOf(from);
      const found = this.#days[rankIn(this.#days, from - this.#start)];
      if (found !== undefined) return this.#start + found <= limit ? this.#start + found : Infinity;
    }
    return Infinity;
  }

  last(day: number, limit: number): number {
    for (let to = day; to >= limit; to = this.#start - 1) {
      this.#loadYearOf(to);
      const found = this.#days[rankIn(this.#days, to - this.#start + 1) - 1];
      if (found !== undefined)
        return this.#start + found >= limit ? this.#start + found : -Infinity;
    }
    return -Infinity;
  }

  isEmpty(): boolean {
    return SAMPLE_YEARS.every((year) => this.#daysOf(year).length === 0);
  }

  #loadYearOf(day: number): void {
    if (day >= this.#start && day < this.#end) return;
    const year = yearOf(day);
    this.#days = this.#daysOf(year);
    this.#start = yearStart(year);
    this.#end = yearStart(year + 1);
  }

  #daysOf(year: number): Uint16Array {
    const kind = yearKind(year);
    const start = yearStart(year);
    this.#kinds[kind] ??= new Uint16Array(this.#pick(year).map((day) => day - start));
    return this.#kinds[kind];
  }
}

/** The days that are in both sets. */
export function intersectDays(one: DaySet, other: DaySet): DaySet {
  const search = (direction: 'first' | 'last') => (day: number, limit: number) => {
    for (let from = day; ; ) {
      const candidate = one[direction](from, limit);
      if (!Number.isFinite(candidate)) return candidate;
      from = other[direction](candidate, limit);
      if (from === candidate || !Number.isFinite(from)) return from;
    }
  };
  return { first: search('first'), last: search('last') };
}

/** Every day of the given years, which must be in ascending order. */
export function daysOfYears(years: readonly number[]): DaySet {
  return {
    first(day, limit) {
      const year = years[rankIn(years, yearOf(day))];
      const found = year === undefined ? Infinity : Math.max(day, yearStart(year));
      return found <= limit ? found : Infinity;
    },
    last(day, limit) {
      const year = years[rankIn(years, yearOf(day) + 1) - 1];
      const found = year === undefined ? -Infinity : Math.min(day, yearStart(year + 1) - 1);
      return found >= limit ? found : -Infinity;
    },
  };
}
