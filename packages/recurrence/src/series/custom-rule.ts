import { types } from 'node:util';
import { DulyError, messageOf, show } from '@duly/errors';
import { MIN_PERIOD } from './rate.ts';
import { findLastBySearch, type Series, walk } from './series.ts';

/**
 * A custom rule. It returns the first slot strictly after `after`, or nothing if no slot is left.
 * Duly may call it with any instant, any number of times, so it must be fast and synchronous, and
 * all its answers must describe the same set of slots.
 */
export type Rule = (after: Date, context: { timezone: string }) => Date | undefined | null;

/** Custom rules by name. `when` refers to a custom rule as `rule NAME`. */
export type Rules = Readonly<Record<string, Rule>>;

/** Finds the custom rule called `name`. As everywhere in `when`, letter case is ignored. */
export function findRule(rules: Rules | undefined, name: string): Rule | undefined {
  if (rules === undefined) return undefined;
  if (typeof rules !== 'object' || rules === null) {
    throw new DulyError(
      'INVALID_OPTION',
      `rules must be an object of functions, but is ${show(rules)}.`,
    );
  }
  const key = Object.hasOwn(rules, name)
    ? name
    : Object.keys(rules).find((other) => other.toLowerCase() === name.toLowerCase());
  const rule = key === undefined ? undefined : rules[key];
  if (rule === undefined || typeof rule === 'function') return rule;
  throw new DulyError(
    'INVALID_OPTION',
    `Rule ${show(name)} must be a function, but is ${show(rule)}.`,
  );
}

/** The slots of a custom rule. Throws `RULE_FAILED` if the rule throws or returns a bad value. */
export function customSeries(name: string, rule: Rule, timezone: string): Series {
  let latest: number | undefined;

  function next(after: number): number | undefined {
    const failure = (what: string, cause?: unknown) =>
      new DulyError(
        'RULE_FAILED',
        `Rule ${show(name)}, asked for the slot after ${new Date(after).toISOString()}, ${what}`,
        { cause },
      );
    let result: unknown;
    try {
      result = rule(new Date(after), { timezone });
    } catch (error) {
      throw failure(`threw: ${messageOf(error)}`, error);
    }
    if (result === undefined || result === null) return undefined;
    if (types.isPromise(result)) {
      // An unhandled rejection would end the process, and so stop every other schedule too.
      result.catch(() => {});
      throw failure('returned a promise. A rule cannot be async.');
    }
    const slot = types.isDate(result) ? result.getTime() : Number.NaN;
    if (!(slot > after)) {
      throw failure(`returned ${show(result)}. It must return a later Date, or nothing.`);
    }
    if (after === latest && slot - after < MIN_PERIOD) {
      throw failure(`returned ${show(result)}. Slots must be at least ${MIN_PERIOD} ms apart.`);
    }
    latest = slot;
    return slot;
  }

  function first(from: number, to: number): number | undefined {
    const slot = from > to ? undefined : next(from - 1);
    return slot !== undefined && slot <= to ? slot : undefined;
  }

  const series: Series = {
    first,
    last: (from, to) => findLastBySearch(first, from, to),
    count: (from, to) => walk(series, from, to).count,
    segmentAt: (from) => ({ key: from, to: Infinity }),
  };
  return series;
}
