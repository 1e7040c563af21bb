import { DAY } from '../time/civil.ts';
import { EMPTY, type Series } from './series.ts';

/** Applies an RRULE's COUNT: the first `size` instants of `series`, which begins at `start`. */
export function limitCount(series: Series, start: number, size: number): Series {
  let countedUntil = start - 1;
  let remaining = size;
  let end = Infinity;

  // Returns `to`, or the end of the limited series if that is earlier. It counts only as far as
  // each query needs, because the last instant may be centuries away.
  function clampToEnd(to: number): number {
    for (let step = DAY; end === Infinity && countedUntil < to; ) {
      const probe = Math.min(to, countedUntil + step);
      const found = series.count(countedUntil + 1, probe);
      if (found > remaining) {
        step = Math.ceil((probe - countedUntil) / 4);
        continue;
      }
      remaining -= found;
      countedUntil = probe;
      step *= 2;
      if (remaining === 0) end = probe;
    }
    return Math.min(to, end);
  }

  return {
    first(from, to) {
      const slot = series.first(from, Math.min(to, end));
      return slot !== undefined && clampToEnd(slot) === slot ? slot : undefined;
    },
    last: (from, to) => series.last(from, clampToEnd(to)),
    count: (from, to) => series.count(from, clampToEnd(to)),
    segmentAt(from) {
      const segment = series.segmentAt(from);
      const to = clampToEnd(Math.min(segment.to, from + DAY - 1));
      return to < from ? { key: EMPTY, to: Infinity } : { key: segment.key, to };
    },
  };
}
