import { HOUR } from '../time/civil.ts';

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

export function joinShapes(shapes: Shape[]): Shape {
  let key = '';
  let to = Infinity;
  for (const shape of shapes) {
    key += `(${shape.key})`;
    to = Math.min(to, shape.to);
  }
  return { key, to };
}

/** Counts `series` stretch by stretch, asking `countStretch` once for each shape. */
export function countByShape(
  series: Series,
  from: number,
  to: number,
  countStretch: (from: number, to: number) => number,
): number {
  const counts = new Map<string, number>();
  let total = 0;
  for (let at = from; at <= to; ) {
    const shape = series.shape(at);
    const end = Math.min(shape.to, to);
    if (shape.key !== EMPTY) {
      const key = `${shape.key} ${end - at}`;
      const count = counts.get(key) ?? countStretch(at, end);
      counts.set(key, count);
      total += count;
    }
    at = end + 1;
  }
  return total;
}

/** Visits each instant in a range, for a series that offers no faster way. */
export function walk(series: Series, from: number, to: number) {
  let count = 0;
  let last: number | undefined;
  for (let at = series.first(from, to); at !== undefined; at = series.first(at + 1, to)) {
    count++;
    last = at;
  }
  return { count, last };
}

/** Finds the last instant by looking forward only: from ever further back, then halving the doubt. */
export function lastByFirst(first: Series['first'], from: number, to: number): number | undefined {
  let found: number | undefined;
  let beyond = to + 1;
  for (let reach = HOUR; found === undefined; reach *= 2) {
    if (beyond <= from) return undefined;
    const probe = Math.max(from, to - reach);
    found = first(probe, beyond - 1);
    if (found === undefined) beyond = probe;
  }
  while (beyond - found > 1) {
    const middle: number = Math.ceil((found + beyond) / 2);
    const later = first(middle, beyond - 1);
    if (later === undefined) beyond = middle;
    else found = later;
  }
  return found;
}
