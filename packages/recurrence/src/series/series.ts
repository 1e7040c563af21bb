import { HOUR } from '../time/civil.ts';

/**
 * A set of instants, in whole epoch milliseconds. Every kind of rule is turned into a series. Each
 * method takes a finite range that includes both ends.
 */
export interface Series {
  first(from: number, to: number): number | undefined;
  last(from: number, to: number): number | undefined;
  count(from: number, to: number, onWork?: OnWork): number;
  segmentAt(from: number): Segment;
}

/** Called while a count visits single instants, with how many lookups it makes. It may throw to stop. */
export type OnWork = (lookups: number) => void;

/**
 * A stretch of a series, from a given instant to `to`. If two segments of a series have the same
 * `key`, their instants lie at the same offsets from their starts, up to the end of the shorter
 * one. This lets a count for one day be reused for all the days that have the same pattern.
 */
export interface Segment {
  key: string | number;
  /** The last instant of the segment. */
  to: number;
}

/** The key of a segment that has no instants. */
export const EMPTY = '';

/** The part of `series` from `start` to `end`. */
export function clip(series: Series, start: number, end: number): Series {
  const within =
    <Result>(query: (from: number, to: number, onWork?: OnWork) => Result, none: Result) =>
    (from: number, to: number, onWork?: OnWork) =>
      from > end || to < start || start > end || from > to
        ? none
        : query(Math.max(from, start), Math.min(to, end), onWork);
  return {
    first: within((from, to) => series.first(from, to), undefined),
    last: within((from, to) => series.last(from, to), undefined),
    count: within((from, to, onWork) => series.count(from, to, onWork), 0),
    segmentAt(from) {
      if (from < start) return { key: EMPTY, to: start - 1 };
      if (from > end) return { key: EMPTY, to: Infinity };
      const { key, to } = series.segmentAt(from);
      return { key, to: Math.min(to, end) };
    },
  };
}

/** Combines the segments that several series have at one instant. It ends with the shortest. */
export function joinSegments(segments: Segment[]): Segment {
  let key = '';
  let to = Infinity;
  for (const segment of segments) {
    key += `(${segment.key})`;
    to = Math.min(to, segment.to);
  }
  return { key, to };
}

/** Counts `series` by segment, calling `countSegment` once for each distinct segment. */
export function countBySegment(
  series: Series,
  from: number,
  to: number,
  countSegment: (from: number, to: number) => number,
): number {
  const counts = new Map<string, number>();
  let total = 0;
  for (let at = from; at <= to; ) {
    const segment = series.segmentAt(at);
    const end = Math.min(segment.to, to);
    if (segment.key !== EMPTY) {
      const key = `${segment.key} ${end - at}`;
      const count = counts.get(key) ?? countSegment(at, end);
      counts.set(key, count);
      total += count;
    }
    at = end + 1;
  }
  return total;
}

/** Visits each instant in a range, up to `max` of them, for a series that offers no faster way. */
export function walk(series: Series, from: number, to: number, max = Infinity) {
  let count = 0;
  let last: number | undefined;
  for (let at = series.first(from, to); at !== undefined; at = series.first(at + 1, to)) {
    last = at;
    if (++count === max) break;
  }
  return { count, last };
}

/** Finds the last instant with forward searches only: it looks ever further back, then bisects. */
export function findLastBySearch(
  first: Series['first'],
  from: number,
  to: number,
): number | undefined {
  let found: number | undefined;
  let beyond = to + 1;
  for (let lookBack = HOUR; found === undefined; lookBack *= 2) {
    if (beyond <= from) return undefined;
    const probe = Math.max(from, to - lookBack);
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
