import { DulyError } from '@duly/errors';
import { countByShape, EMPTY, joinShapes, lastByFirst, type Series } from '../slots/series.ts';
import type { Cover, Interval } from './cover.ts';

// Cron rules can cover every slot for ever, in ways that only a search shows. So a search gives up
// after this many stretches, each a day or less, or this many covered slots of unlike stretches.
// The first reaches past 40 years, the longest wait for 29 February to fall on a given weekday.
const MAX_STRETCHES = 15_000;
const MAX_STEPS = 250_000;

/** The instants of `series` that no cover holds. */
export function without(series: Series, covers: Cover[]): Series {
  if (covers.length === 0) return series;

  function coverAround(instant: number): Interval | undefined {
    for (const cover of covers) {
      const piece = cover.around(instant);
      if (piece) return piece;
    }
    return undefined;
  }

  function first(from: number, to: number): number | undefined {
    let barren: Set<string> | undefined;
    let steps = 0;
    let at = series.first(from, to);
    for (let stretches = 0; at !== undefined; stretches++) {
      const opening = coverAround(at);
      if (!opening) return at;
      const shape = open.shape(at);
      const end = Math.min(shape.to, to);
      const key = `${shape.key} ${end - at}`;
      barren ??= new Set();
      while (at !== undefined && !barren.has(key)) {
        const piece = coverAround(at);
        if (!piece) return at;
        if (++steps > MAX_STEPS) throw allExcepted(from);
        at = series.first(piece.to + 1, end);
      }
      if (stretches > MAX_STRETCHES) throw allExcepted(from);
      barren.add(key);
      at = series.first(Math.max(end, opening.to) + 1, to);
    }
    return undefined;
  }

  function last(from: number, to: number): number | undefined {
    const newest = series.last(from, to);
    return newest === undefined || !coverAround(newest) ? newest : lastByFirst(first, from, newest);
  }

  function countStretch(from: number, to: number): number {
    let count = 0;
    for (let at = series.first(from, to); at !== undefined; ) {
      const piece = coverAround(at);
      let end = piece?.to ?? to;
      if (!piece) {
        for (const cover of covers) end = (cover.next(at, end) ?? end + 1) - 1;
        count += series.count(at, end);
      }
      at = series.first(end + 1, to);
    }
    return count;
  }

  const open: Series = {
    first,
    last,
    count: (from, to) => countByShape(open, from, to, countStretch),
    shape(from) {
      const shape = series.shape(from);
      if (shape.key === EMPTY) return shape;
      return joinShapes([shape, ...covers.map((cover) => cover.shape(from))]);
    },
  };
  return open;
}

export function allExcepted(from: number): DulyError {
  return new DulyError(
    'INVALID_WHEN',
    `The schedule can never be due: except covers every slot from ${new Date(from).toISOString()} ` +
      'for as far as was searched. Narrow except, or use endAt to end the schedule.',
  );
}
