// The slots of a custom rule, or of rules that line up differently every day, can only be counted one
// at a time, which could take minutes. These functions visit a bounded number, and search or
// extrapolate beyond that.
import { findLastBySearch, type Series, walk } from './series.ts';

const MAX_COUNTED = 10_000;
const MAX_VISITED_FOR_LAST = 1000;
const MAX_LOOKUPS = 2_000_000;
const TOO_MUCH_WORK = Symbol('too much work');

/** The last instant in a range. A short range is visited, so the result agrees with `first`. */
export function findLast(series: Series, from: number, to: number): number | undefined {
  const { count, last } = walk(series, from, to, MAX_VISITED_FOR_LAST);
  if (last === undefined || count < MAX_VISITED_FOR_LAST) return last;
  return findLastBySearch((start, end) => series.first(start, end), last + 1, to) ?? last;
}

/** The number of instants in a range. Beyond `MAX_COUNTED`, they are assumed to keep their pace. */
export function estimateCount(series: Series, from: number, to: number): number {
  const { count, last } = walk(series, from, to, MAX_COUNTED);
  if (last === undefined || count < MAX_COUNTED) return count;
  const end = findLast(series, last + 1, to);
  if (end === undefined) return count;
  const meanGap = (last - (series.first(from, to) ?? from)) / (count - 1);
  return count + Math.max(Math.round((end - last) / meanGap), 1);
}

/** The exact number of instants in a range, or an estimate if that would take too many lookups. */
export function countOrEstimate(series: Series, from: number, to: number): number {
  let left = MAX_LOOKUPS;
  try {
    return series.count(from, to, (lookups) => {
      left -= lookups;
      if (left < 0) throw TOO_MUCH_WORK;
    });
  } catch (error) {
    if (error !== TOO_MUCH_WORK) throw error;
    return estimateCount(series, from, to);
  }
}
