import { DAY, SECOND } from '../time/civil.ts';
import type { DaySet } from './day-set.ts';
import type { Times } from './times.ts';

/** The wall times that a rule matches. `WallSeries` turns them into instants in a zone. */
export interface WallPattern {
  days: DaySet;
  /** The times on one of `days`. Only rules in elapsed time depend on the UTC `offset`. */
  timesOn(day: number, offset: number): Times;
  /** The milliseconds that are added to every time, from 0 to 999. */
  ms: number;
}

export function firstWall(pattern: WallPattern, from: number, to: number, offset: number) {
  const { days, ms } = pattern;
  const limit = Math.floor(to / DAY);
  let day = days.first(Math.floor(from / DAY), limit);
  for (; day <= limit; day = days.first(day + 1, limit)) {
    const times = pattern.timesOn(day, offset);
    const index = countBefore(times, from - day * DAY - ms);
    if (index === times.size) continue;
    const wall = day * DAY + times.at(index) * SECOND + ms;
    return wall <= to ? wall : undefined;
  }
  return undefined;
}

export function lastWall(pattern: WallPattern, from: number, to: number, offset: number) {
  const { days, ms } = pattern;
  const limit = Math.floor(from / DAY);
  let day = days.last(Math.floor(to / DAY), limit);
  for (; day >= limit; day = days.last(day - 1, limit)) {
    const times = pattern.timesOn(day, offset);
    const index = countBefore(times, to + 1 - day * DAY - ms) - 1;
    if (index < 0) continue;
    const wall = day * DAY + times.at(index) * SECOND + ms;
    return wall >= from ? wall : undefined;
  }
  return undefined;
}

export function countWalls(pattern: WallPattern, from: number, to: number, offset: number) {
  if (from > to) return 0;
  const { days, ms } = pattern;
  const limit = Math.floor(to / DAY);
  let count = 0;
  let day = days.first(Math.floor(from / DAY), limit);
  for (; day <= limit; day = days.first(day + 1, limit)) {
    const times = pattern.timesOn(day, offset);
    const midnight = day * DAY + ms;
    count += countBefore(times, to + 1 - midnight) - countBefore(times, from - midnight);
  }
  return count;
}

function countBefore(times: Times, ms: number): number {
  if (ms <= 0) return 0;
  return ms >= DAY ? times.size : times.rank(Math.ceil(ms / SECOND));
}
