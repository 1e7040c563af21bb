import { yearKind, yearOf, yearStart } from '../time/civil.ts';
import { rankIn } from './times.ts';

/** A set of days. A search that finds none gives an infinity, which lies beyond any limit. */
export interface Days {
  /** The first day from `day` to `limit`. */
  first(day: number, limit: number): number;
  /** The last day from `limit` to `day`. */
  last(day: number, limit: number): number;
}

// Every kind of year occurs among these.
const SAMPLE_YEARS = Array.from({ length: 28 }, (_, index) => 2001 + index).concat(
  Array.from({ length: 7 }, (_, index) => 2100 + index * 100),
);

/**
 * The days that a rule picks from each year's calendar. There are few kinds of year, and each is
 * worked out once, so a rare day is found without trying the days before it.
 */
export class YearlyDays implements Days {
  readonly #pick: (year: number) => number[];
  readonly #kinds: (Uint16Array | undefined)[] = [];
  #start = 0;
  #end = 0;
  #days: Uint16Array = new Uint16Array();

  /** `pick` gives a year's days in rising order. */
  constructor(pick: (year: number) => number[]) {
    this.#pick = pick;
  }

  first(day: number, limit: number): number {
    for (let from = day; from <= limit; from = this.#end) {
      this.#turnTo(from);
      const found = this.#days[rankIn(this.#days, from - this.#start)];
      if (found !== undefined) return this.#start + found <= limit ? this.#start + found : Infinity;
    }
    return Infinity;
  }

  last(day: number, limit: number): number {
    for (let to = day; to >= limit; to = this.#start - 1) {
      this.#turnTo(to);
      const found = this.#days[rankIn(this.#days, to - this.#start + 1) - 1];
      if (found !== undefined)
        return this.#start + found >= limit ? this.#start + found : -Infinity;
    }
    return -Infinity;
  }

  isEmpty(): boolean {
    return SAMPLE_YEARS.every((year) => this.#of(year).length === 0);
  }

  #turnTo(day: number): void {
    if (day >= this.#start && day < this.#end) return;
    const year = yearOf(day);
    this.#days = this.#of(year);
    this.#start = yearStart(year);
    this.#end = yearStart(year + 1);
  }

  #of(year: number): Uint16Array {
    const kind = yearKind(year);
    const start = yearStart(year);
    this.#kinds[kind] ??= new Uint16Array(this.#pick(year).map((day) => day - start));
    return this.#kinds[kind];
  }
}

/** The days that are in both sets. */
export function sharedDays(one: Days, other: Days): Days {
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

/** Every day of the rising `years`. */
export function daysOfYears(years: readonly number[]): Days {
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
