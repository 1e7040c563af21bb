import { mod } from '../time/civil.ts';
import { clip, type Series } from './series.ts';

/** The least time between two slots of one rule, in milliseconds. */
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
    shape: (from) => ({ key: mod(origin - from, period), to: Infinity }),
  };
}

export function single(instant: number): Series {
  return clip(rate(instant, 1), instant, instant);
}
