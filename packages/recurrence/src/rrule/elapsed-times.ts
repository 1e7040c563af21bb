import { BoundedCache } from '../bounded-cache.ts';
import { listedTimes, rankIn, type Times } from '../series/times.ts';
import { DAY, mod, SECOND } from '../time/civil.ts';
import { pickedIndices } from './periods.ts';
import type { Recurrence } from './recurrence.ts';

const SECONDS_PER_DAY = DAY / SECOND;
const NONE = listedTimes([], 'none');

// The cache is small, because one entry can hold every second of a day.
const cache = new BoundedCache<Times>({ max: 200 });

/**
 * Returns a function that lists a day's times for an HOURLY, MINUTELY or SECONDLY rule, whose
 * `unit` is given in seconds. The rule advances from `anchor` in elapsed time, and its BY parts are
 * matched against the wall clock. A day's times depend only on its phase, which is the number of
 * seconds from midnight to the first step.
 */
export function elapsedTimes(rule: Recurrence, unit: number, anchor: number) {
  const step = unit * rule.interval;
  const name = JSON.stringify([unit, step, rule.hours, rule.minutes, rule.seconds, rule.positions]);
  // A rule that is never due meets the same empty phases throughout a search of 400 years.
  const emptyPhases = new Set<number>();
  let recent = NONE;
  return (day: number, offset: number): Times => {
    const phase = mod(Math.floor((anchor + offset) / SECOND) - day * SECONDS_PER_DAY, step);
    if (phase >= SECONDS_PER_DAY || emptyPhases.has(phase)) return NONE;
    if (recent.key === phase) return recent;
    const find = () => timesFrom(rule, unit, phase);
    // With at most 24 steps in a day, computing the times is faster than a cache lookup.
    recent = step >= 3600 ? find() : cache.getOrCreate(name + phase, find);
    if (recent.size === 0) emptyPhases.add(phase);
    return recent;
  };
}

function timesFrom(rule: Recurrence, unit: number, phase: number): Times {
  const allows = (values: number[] | undefined, size: number, second: number) =>
    !values || size < unit || values.includes(Math.floor(second / size) % 60);
  const starts: number[] = [];
  for (let at = phase; at < SECONDS_PER_DAY; at += unit * rule.interval) {
    if (
      allows(rule.hours, 3600, at) &&
      allows(rule.minutes, 60, at) &&
      allows(rule.seconds, 1, at)
    ) {
      starts.push(at - (at % unit));
    }
  }
  if (starts.length === 0) return NONE;
  const within = withinPeriod(rule, unit, phase);
  return {
    key: phase,
    size: starts.length * within.length,
    at: (index) =>
      (starts[Math.floor(index / within.length)] as number) +
      (within[index % within.length] as number),
    rank(second) {
      const start = second - (second % unit);
      const periods = rankIn(starts, start);
      const inCurrentPeriod = starts[periods] === start ? rankIn(within, second - start) : 0;
      return periods * within.length + inCurrentPeriod;
    },
  };
}

/** The slots within one hour, minute or second of the rule, as seconds from its start. */
function withinPeriod(rule: Recurrence, unit: number, phase: number): number[] {
  const minutes = unit > 60 ? (rule.minutes ?? [Math.floor(phase / 60) % 60]) : [0];
  const seconds = unit > 1 ? (rule.seconds ?? [phase % 60]) : [0];
  const all = minutes.flatMap((minute) => seconds.map((second) => minute * 60 + second));
  if (!rule.positions) return all;
  return pickedIndices(rule.positions, all.length).map((index) => all[index] as number);
}
