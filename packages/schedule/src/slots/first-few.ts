import { DAY } from '../time/civil.ts';
import { EMPTY, type Series } from './series.ts';

/** The first `size` instants of `series`, which has none before `start`. */
export function firstFew(series: Series, start: number, size: number): Series {
  let counted = start - 1;
  let left = size;
  let end = Infinity;

  // Counts only as far as a question reaches, because the last instant may be centuries away.
  function cut(to: number): number {
    for (let reach = DAY; end === Infinity && counted < to; ) {
      const probe = Math.min(to, counted + reach);
      const found = series.count(counted + 1, probe);
      if (found > left) {
        reach = Math.ceil((probe - counted) / 4);
        continue;
      }
      left -= found;
      counted = probe;
      reach *= 2;
      if (left === 0) end = probe;
    }
    return Math.min(to, end);
  }

  return {
    first(from, to) {
      const slot = series.first(from, Math.min(to, end));
      return slot !== undefined && cut(slot) === slot ? slot : undefined;
    },
    last: (from, to) => series.last(from, cut(to)),
    count: (from, to) => series.count(from, cut(to)),
    shape(from) {
      const shape = series.shape(from);
      const to = cut(Math.min(shape.to, from + DAY - 1));
      return to < from ? { key: EMPTY, to: Infinity } : { key: shape.key, to };
    },
  };
}
