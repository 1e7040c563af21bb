import { createTimeline, hash, parseDuration, type Rules, type Timeline } from '@duly/recurrence';
import type { Definition } from './types/definition.ts';

/** How much history a schedule keeps by default: 1,000 records, for up to 90 days. */
export const DEFAULT_KEEP = { count: 1000, age: 90 * 86_400_000 };

/** A schedule's definition after parsing, with defaults filled in and durations in milliseconds. */
export interface Plan {
  id: string;
  definition: Definition;
  timeline: Timeline;
  /** The same timeline, or `undefined` if a custom rule is missing here or evaluation has failed. */
  slots: Timeline | undefined;
  missed: NonNullable<Definition['missed']>;
  overlap: NonNullable<Definition['overlap']>;
  startWithin: number | undefined;
  jitter: number;
  keep: typeof DEFAULT_KEEP;
}

interface PlanOptions {
  /** The instant from which intervals such as `every 5m` count. */
  anchor: number;
  rules: Rules | undefined;
  /** Computing a slot has already failed, so it must not be tried again. */
  ruleFailed?: boolean;
}

export function planOf(id: string, definition: Definition, options: PlanOptions): Plan {
  const { except, keep } = definition;
  const timeline = createTimeline(timingOf(id, definition), options);
  const missed = definition.missed ?? 'latest';
  const startWithin = definition.startWithin ?? (missed === 'skip' ? '1m' : undefined);
  const canFail = timeline.ruleNames.length > 0 || except !== undefined;
  const isUnusable = timeline.missingRules.length > 0 || (options.ruleFailed && canFail);
  return {
    id,
    definition,
    timeline,
    slots: isUnusable ? undefined : timeline,
    missed,
    overlap: definition.overlap ?? (missed === 'all' ? 'queue' : 'skip'),
    startWithin: startWithin === undefined ? undefined : parseDuration(startWithin, 'startWithin'),
    jitter: parseDuration(definition.jitter ?? 0, 'jitter'),
    keep: {
      count: keep?.count ?? DEFAULT_KEEP.count,
      age: parseDuration(keep?.age ?? DEFAULT_KEEP.age, 'keep.age'),
    },
  };
}

/** Returns the options that determine when the schedule's slots are. */
export function timingOf(id: string, definition: Definition) {
  const { when, timezone, startAt, endAt, except, days, dst } = definition;
  return { id, when, timezone, startAt, endAt, except, days, dst };
}

/**
 * Returns the slot plus its jitter. The jitter comes from a hash, so every process computes the same
 * start. It stays below 90% of the time to the next slot, so it never causes a slot to be missed.
 */
export function jitteredStart({ id, jitter, slots }: Plan, slot: number): number {
  if (jitter === 0) return slot;
  const maxJitter = 0.9 * ((slots?.next(slot) ?? Infinity) - slot);
  return slot + Math.floor((hash(`${id}:${slot}`) / 2 ** 32) * Math.min(jitter, maxJitter));
}
