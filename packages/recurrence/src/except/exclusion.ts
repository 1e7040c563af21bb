import type { Cron } from '../cron/cron.ts';
import { EMPTY, type Segment } from '../series/series.ts';
import { CombinedTimes, range, rankIn, type Times } from '../series/times.ts';
import { FOLLOW_CLOCK, WallSeries } from '../series/wall-series.ts';
import { DAY, SECOND } from '../time/civil.ts';
import type { WrittenDate } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';

/** Both ends are included. */
export interface Interval {
  from: number;
  to: number;
}

/** A set of instants at which no slot is allowed, because of `except` or an EXDATE. */
export interface Exclusion {
  /** Returns a continuous excluded interval that contains `instant`, if `instant` is excluded. */
  intervalAt(instant: number): Interval | undefined;
  /** Returns the first excluded instant after `from`, up to `to`. `from` must not be excluded. */
  next(from: number, to: number): number | undefined;
  segmentAt(from: number): Segment;
  /** Whether this excludes `wall`, a time that the clock of `zone` skips and so has no instant. */
  hasSkippedTime(wall: number, zone: Zone): boolean;
}

/** The key of an exclusion's segment in which every instant is excluded. */
export const ALL_EXCLUDED = 'all';

export type DateRange = readonly [from: WrittenDate, to: WrittenDate];

/** Excludes ranges of dates. A date with no offset is read in `zone`. */
export function dateExclusion(ranges: DateRange[], zone: Zone): Exclusion {
  const merged: Interval[] = [];
  const intervals = ranges.flatMap((dates) => intervalsOf(dates, zone));
  for (const interval of intervals.sort((a, b) => a.from - b.from)) {
    const last = merged.at(-1);
    if (last && interval.from <= last.to + 1) last.to = Math.max(last.to, interval.to);
    else merged.push(interval);
  }
  const ends = merged.map(({ to }) => to);
  const intervalFrom = (instant: number) => merged[rankIn(ends, instant)];
  return {
    intervalAt(instant) {
      const interval = intervalFrom(instant);
      return interval && interval.from <= instant ? interval : undefined;
    },
    next(from, to) {
      const interval = intervalFrom(from);
      return interval && interval.from <= to ? interval.from : undefined;
    },
    segmentAt(from) {
      const interval = intervalFrom(from);
      if (interval && interval.from <= from) return { key: ALL_EXCLUDED, to: interval.to };
      return { key: EMPTY, to: (interval?.from ?? Infinity) - 1 };
    },
    hasSkippedTime: (wall, { name }) =>
      name === zone.name &&
      ranges.some(
        ([from, to]) =>
          (from.offset ?? to.offset) === undefined && wall >= from.wall && wall <= lastWallOf(to),
      ),
  };
}

/** The intervals in which the clock is within the range. A clock change can split one into two. */
function intervalsOf([first, last]: DateRange, zone: Zone): Interval[] {
  const [low, high] = [first.wall, lastWallOf(last)];
  // Offsets are smaller than a day, so only clock changes near the two ends matter.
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

/** Excludes each minute that a cron rule matches, or each second if the rule has that field. */
export function cronExclusion(cron: Cron, zone: Zone): Exclusion {
  const { days, hours, minutes } = cron;
  const hasSeconds = cron.fields.length > 5 && !cron.isEventBridge;
  const times = hasSeconds ? cron.times : new CombinedTimes(hours, minutes, EVERY_SECOND);
  const series = new WallSeries({ days, timesOn: () => times, ms: 0 }, zone, FOLLOW_CLOCK);
  const indexOf = (wall: number) => {
    const day = Math.floor(wall / DAY);
    if (days.first(day, day) !== day) return -1;
    const second = Math.floor((wall - day * DAY) / SECOND);
    const index = times.rank(second);
    return times.rank(second + 1) > index ? index : -1;
  };
  return {
    intervalAt(instant) {
      const { start, end, offset } = zone.spanAt(instant);
      const index = indexOf(instant + offset);
      if (index < 0) return undefined;
      const midnight = Math.floor((instant + offset) / DAY) * DAY - offset;
      const from = midnight + endOfSequence(times, index, 0) * SECOND;
      const after = midnight + (endOfSequence(times, index, times.size - 1) + 1) * SECOND;
      return { from: Math.max(start, from), to: Math.min(end, after) - 1 };
    },
    next: (from, to) => series.first(from, to),
    segmentAt: (from) => series.segmentAt(from),
    hasSkippedTime: (wall, { name }) => name === zone.name && indexOf(wall) >= 0,
  };
}

/** Returns the last of the consecutive seconds in `times`, going from `index` towards `limit`. */
function endOfSequence(times: Times, index: number, limit: number): number {
  const base = times.at(index) - index;
  const isConsecutive = (other: number) => times.at(other) - other === base;
  if (isConsecutive(limit)) return base + limit;
  let inside = index;
  let outside = limit;
  // A binary search that tries the neighbour first, because most sequences are one second long.
  for (let probe = index + Math.sign(limit - index); Math.abs(outside - inside) > 1; ) {
    if (isConsecutive(probe)) inside = probe;
    else outside = probe;
    probe = (inside + outside) >>> 1;
  }
  return base + inside;
}
