import { BoundedCache } from '../bounded-cache.ts';
import { listedTimes, rankIn, type Times } from '../slots/times.ts';
import { DAY, mod, SECOND } from '../time/civil.ts';
import { pickedIndices } from './periods.ts';
import type { Recurrence } from './recurrence.ts';

const SECONDS_PER_DAY = DAY / SECOND;
const NONE = listedTimes([], 'none');

// Small, because one entry can hold every second of a day.
const known = new BoundedCache<string, Times>(100);

/**
 * The times of day of a rule whose `unit`, in seconds, is an hour or less. It steps from `anchor`
 * in elapsed time, and its BY parts then read the wall clock.
 */
export function elapsedTimes(rule: Recurrence, unit: number, anchor: number) {
  const step = unit * rule.interval;
  const name = JSON.stringify([unit, step, rule.hours, rule.minutes, rule.seconds, rule.positions]);
  // A rule that is never due meets these on each day of the centuries that are searched.
  const emptyPhases = new Set<number>();
  let recent = NONE;
  return (day: number, offset: number): Times => {
    const phase = mod(Math.floor((anchor + offset) / SECOND) - day * SECONDS_PER_DAY, step);
    if (phase >= SECONDS_PER_DAY || emptyPhases.has(phase)) return NONE;
    if (recent.key === phase) return recent;
    const find = () => timesFrom(rule, unit, phase);
    // With so few steps in a day, working the times out is quicker than looking them up.
    recent = step >= 3600 ? find() : known.get(name + phase, find);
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
      const begun = starts[periods] === start ? rankIn(within, second - start) : 0;
      return periods * within.length + begun;
    },
  };
}

function withinPeriod(rule: Recurrence, unit: number, phase: number): number[] {
  const minutes = unit > 60 ? (rule.minutes ?? [Math.floor(phase / 60) % 60]) : [0];
  const seconds = unit > 1 ? (rule.seconds ?? [phase % 60]) : [0];
  const all = minutes.flatMap((minute) => seconds.map((second) => minute * 60 + second));
  if (!rule.positions) return all;
  return pickedIndices(rule.positions, all.length).map((index) => all[index] as number);
}
