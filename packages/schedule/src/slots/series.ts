/** A set of instants, in whole milliseconds. Every range includes both ends, which are finite. */
export interface Series {
  first(from: number, to: number): number | undefined;
  last(from: number, to: number): number | undefined;
  count(from: number, to: number): number;
  shape(from: number): Shape;
}

/**
 * Two stretches of one series that have the same `key` hold instants at the same distances from
 * their starts, as far as both reach. So what was counted in one need not be counted again.
 */
export interface Shape {
  key: string | number;
  /** The stretch's last instant. */
  to: number;
}

/** The key of a stretch that holds nothing. */
export const EMPTY = '';

/** The part of `series` from `start` to `end`. */
export function clip(series: Series, start: number, end: number): Series {
  const within =
    <Result>(ask: (from: number, to: number) => Result, none: Result) =>
    (from: number, to: number) =>
      from > end || to < start || start > end || from > to
        ? none
        : ask(Math.max(from, start), Math.min(to, end));
  return {
    first: within((from, to) => series.first(from, to), undefined),
    last: within((from, to) => series.last(from, to), undefined),
    count: within((from, to) => series.count(from, to), 0),
    shape(from) {
      if (from < start) return { key: EMPTY, to: start - 1 };
      if (from > end) return { key: EMPTY, to: Infinity };
      const { key, to } = series.shape(from);
      return { key, to: Math.min(to, end) };
    },
  };
}
