import { DulyError } from '@duly/errors';
import {
  countBySegment,
  EMPTY,
  findLastBySearch,
  joinSegments,
  type OnWork,
  type Series,
} from '../series/series.ts';
import { ALL_EXCLUDED, type Exclusion, type Interval } from './exclusion.ts';

// Cron rules can exclude every slot for ever, and only a search can detect that. The search gives
// up after MAX_SEGMENTS segments of at most a day each, or after visiting MAX_STEPS excluded slots.
// 15,000 days is just over 40 years, the longest wait for 29 February to fall on a given weekday.
const MAX_SEGMENTS = 15_000;
const MAX_STEPS = 250_000;

/** The instants of `series` that are in none of the exclusions. */
export function without(series: Series, exclusions: Exclusion[]): Series {
  if (exclusions.length === 0) return series;

  function excludedIntervalAt(instant: number): Interval | undefined {
    for (const exclusion of exclusions) {
      const interval = exclusion.intervalAt(instant);
      if (interval) return interval;
    }
    return undefined;
  }

  function first(from: number, to: number): number | undefined {
    // Once a segment proves to be fully excluded, later segments with the same key are skipped.
    let fullyExcluded: Set<string> | undefined;
    let steps = 0;
    let at = series.first(from, to);
    for (let segments = 0; at !== undefined; segments++) {
      const firstExcluded = excludedIntervalAt(at);
      if (!firstExcluded) return at;
      const segment = remaining.segmentAt(at);
      const end = Math.min(segment.to, to);
      const key = `${segment.key} ${end - at}`;
      fullyExcluded ??= new Set();
      while (at !== undefined && !fullyExcluded.has(key)) {
        const interval = excludedIntervalAt(at);
        if (!interval) return at;
        if (++steps > MAX_STEPS) throw fullyExcludedError(from);
        at = series.first(interval.to + 1, end);
      }
      if (segments > MAX_SEGMENTS) throw fullyExcludedError(from);
      fullyExcluded.add(key);
      at = series.first(Math.max(end, firstExcluded.to) + 1, to);
    }
    return undefined;
  }

  function last(from: number, to: number): number | undefined {
    const newest = series.last(from, to);
    if (newest === undefined || !excludedIntervalAt(newest)) return newest;
    return findLastBySearch(first, from, newest);
  }

  function countSegment(from: number, to: number, onWork?: OnWork): number {
    let count = 0;
    for (let at = series.first(from, to); at !== undefined; ) {
      onWork?.(exclusions.length);
      const interval = excludedIntervalAt(at);
      let end = interval?.to ?? to;
      if (!interval) {
        for (const exclusion of exclusions) end = (exclusion.next(at, end) ?? end + 1) - 1;
        count += series.count(at, end, onWork);
      }
      at = series.first(end + 1, to);
    }
    return count;
  }

  const remaining: Series = {
    first,
    last,
    count: (from, to, onWork) =>
      countBySegment(remaining, from, to, (a, b) => countSegment(a, b, onWork)),
    segmentAt(from) {
      const segment = series.segmentAt(from);
      if (segment.key === EMPTY) return segment;
      const excluded = exclusions.map((exclusion) => exclusion.segmentAt(from));
      // A range of dates can last for centuries, which the other segments would cut into days.
      const whole = excluded.find(({ key }) => key === ALL_EXCLUDED);
      return whole ? { key: EMPTY, to: whole.to } : joinSegments([segment, ...excluded]);
    },
  };
  return remaining;
}

export function fullyExcludedError(from: number): DulyError {
  return new DulyError(
    'INVALID_WHEN',
    `The schedule can never be due: except covers every slot from ${new Date(from).toISOString()} ` +
      'onwards, as far as Duly searched. Narrow except, or use endAt to end the schedule.',
  );
}
