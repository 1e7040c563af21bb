import type { Cron } from '../cron/cron.ts';
import { EMPTY, type Shape } from '../slots/series.ts';
import { CombinedTimes, range, rankIn, type Times } from '../slots/times.ts';
import { FOLLOW_CLOCK, WallSeries } from '../slots/wall-series.ts';
import { DAY, SECOND } from '../time/civil.ts';
import type { WrittenDate } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';

/** Both ends are included. */
export interface Interval {
  from: number;
  to: number;
}

/** Time in which `except` allows no slot. */
export interface Cover {
  /** An unbroken piece of the cover that holds `instant`, if that is covered. */
  around(instant: number): Interval | undefined;
  /** The first covered instant after `from`, which is itself not covered, up to `to`. */
  next(from: number, to: number): number | undefined;
  shape(from: number): Shape;
  /** Whether it names a wall time that the clock of `zone` skips. */
  names(wall: number, zone: Zone): boolean;
}

export type DateRange = readonly [from: WrittenDate, to: WrittenDate];

export function dateCover(ranges: DateRange[], zone: Zone): Cover {
  const pieces: Interval[] = [];
  const intervals = ranges.flatMap((dates) => intervalsOf(dates, zone));
  for (const interval of intervals.sort((a, b) => a.from - b.from)) {
    const last = pieces.at(-1);
    if (last && interval.from <= last.to + 1) last.to = Math.max(last.to, interval.to);
    else pieces.push(interval);
  }
  const ends = pieces.map(({ to }) => to);
  const pieceFrom = (instant: number) => pieces[rankIn(ends, instant)];
  return {
    around(instant) {
      const piece = pieceFrom(instant);
      return piece && piece.from <= instant ? piece : undefined;
    },
    next(from, to) {
      const piece = pieceFrom(from);
      return piece && piece.from <= to ? piece.from : undefined;
    },
    shape(from) {
      const piece = pieceFrom(from);
      if (piece && piece.from <= from) return { key: 'all', to: piece.to };
      return { key: EMPTY, to: (piece?.from ?? Infinity) - 1 };
    },
    names: (wall, { name }) =>
      name === zone.name &&
      ranges.some(
        ([from, to]) =>
          (from.offset ?? to.offset) === undefined && wall >= from.wall && wall <= lastWallOf(to),
      ),
  };
}

/** When the clock shows a time in the range. If it goes back across an end, that is in pieces. */
function intervalsOf([first, last]: DateRange, zone: Zone): Interval[] {
  const [low, high] = [first.wall, lastWallOf(last)];
  // No offset reaches a day, so only the spans near the ends matter.
  const intervals = [{ from: low + DAY, to: high - DAY }];
  for (const wall of [low, high]) {
    for (let at = wall - DAY; at <= wall + DAY; ) {
      const { start, end, offset } = zone.spanAt(at);
      intervals.push({
        from: Math.max(start, low - (first.offset ?? offset)),
        to: Math.min(end - 1, high - (last.offset ?? offset)),
      });
      at = end;
    }
  }
  return intervals.filter(({ from, to }) => from <= to);
}

function lastWallOf({ wall, hasTime }: WrittenDate): number {
  return hasTime ? wall : wall + DAY - 1;
}

const EVERY_SECOND = range(0, 59);

/** The minutes in which the clock matches a cron rule, or the seconds if the rule has that field. */
export function cronCover(cron: Cron, zone: Zone): Cover {
  const { days, hours, minutes } = cron;
  const times =
    cron.fields.length > 5 ? cron.times : new CombinedTimes(hours, minutes, EVERY_SECOND);
  const series = new WallSeries({ days, timesOn: () => times, ms: 0 }, zone, FOLLOW_CLOCK);
  const indexOf = (wall: number) => {
    const day = Math.floor(wall / DAY);
    if (days.first(day, day) !== day) return -1;
    const second = Math.floor((wall - day * DAY) / SECOND);
    const index = times.rank(second);
    return times.rank(second + 1) > index ? index : -1;
  };
  return {
    around(instant) {
      const { start, end, offset } = zone.spanAt(instant);
      const index = indexOf(instant + offset);
      if (index < 0) return undefined;
      const midnight = Math.floor((instant + offset) / DAY) * DAY - offset;
      return {
        from: Math.max(start, midnight + edgeOfRun(times, index, 0) * SECOND),
        to: Math.min(end, midnight + (edgeOfRun(times, index, times.size - 1) + 1) * SECOND) - 1,
      };
    },
    next: (from, to) => series.first(from, to),
    shape: (from) => series.shape(from),
    names: (wall, { name }) => name === zone.name && indexOf(wall) >= 0,
  };
}

/** The furthest second, from the one at `index` towards the one at `limit`, with none left out. */
function edgeOfRun(times: Times, index: number, limit: number): number {
  const base = times.at(index) - index;
  const isJoined = (other: number) => times.at(other) - other === base;
  if (isJoined(limit)) return base + limit;
  let joined = index;
  let apart = limit;
  // The neighbour is tried first, because the runs that are most numerous are single seconds.
  for (let probe = index + Math.sign(limit - index); Math.abs(apart - joined) > 1; ) {
    if (isJoined(probe)) joined = probe;
    else apart = probe;
    probe = (joined + apart) >>> 1;
  }
  return base + joined;
}
