import { DulyError, show } from '@duly/errors';
import type { WhenBuilder } from './when-text.ts';

type Name =
  | ('mon' | 'tue' | 'wed' | 'thu' | 'fri' | 'sat' | 'sun')
  | ('monday' | 'tuesday' | 'wednesday' | 'thursday' | 'friday' | 'saturday' | 'sunday');
type Month =
  ('jan' | 'feb' | 'mar' | 'apr' | 'may' | 'jun') | ('jul' | 'aug' | 'sep' | 'oct' | 'nov' | 'dec');

export type DayOfWeek = Name | 'weekday' | 'weekend';
/** A date, which counts from the month's end if negative, or a day such as `'last fri'`. */
export type DayOfMonth =
  number | `${'first' | 'second' | 'third' | 'fourth' | 'fifth' | 'last'} ${Name}`;
export type DayOfYear = `${Month} ${number}`;
export type TimeOfDay =
  | `${number}:${number}${'' | `:${number}`}`
  | `${number}${'' | `:${number}`}${'am' | 'pm'}`
  | ('noon' | 'midnight');

type Some<Item> = [Item, ...Item[]];

/** A complete rule. `String` and `JSON.stringify` also return its text. */
export interface BuiltWhen extends WhenBuilder {
  /** The rule as `when` text. */
  toString(): string;
  /** The rule as `when` text. */
  toJSON(): string;
}

/** A fixed rate, which can be turned into a delay after each run. */
export interface RateBuilder extends BuiltWhen {
  /** Counts the interval from the end of each run, instead of from the anchor. */
  afterFinish(): BuiltWhen;
}

/** A calendar rule, which can be given times of day. */
export interface TimeBuilder extends BuiltWhen {
  /** Default: the anchor's time of day. */
  at(...times: Some<TimeOfDay>): BuiltWhen;
}

/** A rule in weeks, months or years, which can be given days. */
export interface DayBuilder<Day> extends TimeBuilder {
  /** Default: the anchor's day. */
  on(...days: Some<Day>): TimeBuilder;
}

/** Each unit has a singular and a plural method, which do the same. */
type Units<Unit extends string, Builder> = Record<Unit | `${Unit}s`, () => Builder>;

const ELAPSED = ['millisecond', 'second', 'minute', 'hour'] as const;
type Elapsed = (typeof ELAPSED)[number];

/** The result of `every`. Call one of its unit methods to get a rule. */
export interface EveryBuilder
  extends Units<Elapsed, RateBuilder>,
    Units<'day', TimeBuilder>,
    Units<'week', DayBuilder<DayOfWeek>>,
    Units<'month', DayBuilder<DayOfMonth>>,
    Units<'year', DayBuilder<DayOfYear>> {
  /** A random delay after each run, of up to `longest`: `every(1).to(5).minutes()`. */
  to(longest: number): Units<Elapsed | 'day', BuiltWhen>;
}

/**
 * Builds `when` text, as in `every(2).weeks().on('mon').at('10:30')`. Each call returns a new
 * value, so a builder can be shared. Days and times are validated when the text is used.
 */
export function every(amount = 1): EveryBuilder {
  checkAmount(amount);
  const head = (unit: string) => (amount === 1 ? `every ${unit}` : `every ${amount} ${unit}s`);
  const calendar = (unit: string) => {
    if (Number.isInteger(amount)) return head(unit);
    throw new DulyError('INVALID_WHEN', `The number of ${unit}s must be whole, but is ${amount}.`);
  };
  return {
    ...units(ELAPSED, (unit) => ({
      ...built(head(unit)),
      afterFinish: () => built(`${head(unit)} after finish`),
    })),
    ...units(['day'], (unit) => withTime(calendar(unit))),
    ...units(['week', 'month', 'year'], (unit) => ({
      ...withTime(calendar(unit)),
      on: (...days: (string | number)[]) => withTime(`${calendar(unit)} on ${days.join()}`),
    })),
    to(longest) {
      checkAmount(longest);
      return units([...ELAPSED, 'day'], (unit) => built(`every ${amount} to ${longest} ${unit}s`));
    },
  };
}

function units<Unit extends string, Builder>(
  names: readonly Unit[],
  make: (unit: Unit) => Builder,
) {
  const methods = names.flatMap((unit) =>
    [unit, `${unit}s`].map((name) => [name, () => make(unit)]),
  );
  return Object.fromEntries(methods) as Units<Unit, Builder>;
}

function withTime(text: string): TimeBuilder {
  return { ...built(text), at: (...times) => built(`${text} at ${times.join()}`) };
}

function built(text: string): BuiltWhen {
  const toWhen = () => text;
  return { toWhen, toString: toWhen, toJSON: toWhen };
}

function checkAmount(amount: number): void {
  if (Number.isFinite(amount) && amount > 0) return;
  throw new DulyError(
    'INVALID_WHEN',
    `every takes a number above 0, as in every(5).minutes(), but was given ${show(amount)}.`,
  );
}
