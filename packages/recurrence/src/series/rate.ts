import { mod } from '../time/civil.ts';
import { EMPTY, type Series } from './series.ts';
import { rankIn, sortedSet } from './times.ts';

/** The minimum time between two slots of one rule, in milliseconds. */
export const MIN_PERIOD = 100;

/** Every instant that is a whole number of periods from `origin`, on either side of it. */
export function rate(origin: number, period: number): Series {
  return {
    first(from, to) {
      const slot = from + mod(origin - from, period);
      return slot <= to ? slot : undefined;
    },
    last(from, to) {
      const slot = to - mod(to - origin, period);
      return slot >= from ? slot : undefined;
    },
    count: (from, to) =>
      Math.floor((to - origin) / period) - Math.floor((from - 1 - origin) / period),
    segmentAt: (from) => ({ key: mod(origin - from, period), to: Infinity }),
  };
}

/** The given instants, which may be in any order. */
export function fromInstants(given: number[]): Series {
  const instants = sortedSet(given);
  const within = (at: number | undefined, from: number, to: number) =>
    at !== undefined && at >= from && at <= to ? at : undefined;
  return {
    first: (from, to) => within(instants[rankIn(instants, from)], from, to),
    last: (from, to) => within(instants[rankIn(instants, to + 1) - 1], from, to),
    count: (from, to) => Math.max(0, rankIn(instants, to + 1) - rankIn(instants, from)),
    segmentAt(from) {
      const next = instants[rankIn(instants, from)] ?? Infinity;
      return next === from ? { key: 'listed', to: from } : { key: EMPTY, to: next - 1 };
    },
  };
}
