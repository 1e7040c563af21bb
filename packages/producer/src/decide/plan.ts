import { createTimeline, hash, parseDuration, type Rules, type Timeline } from '@duly/schedule';
import type { Definition } from '@duly/store';

export const DEFAULT_KEEP = { count: 1000, age: 90 * 86_400_000 };

/** A definition, parsed, with its defaults filled in. */
export interface Plan {
  id: string;
  definition: Definition;
  timeline: Timeline;
  /** The timeline, if this process can work out slots: it has the custom rules, and they work. */
  slots: Timeline | undefined;
  missed: NonNullable<Definition['missed']>;
  overlap: NonNullable<Definition['overlap']>;
  startWithin: number | undefined;
  jitter: number;
  keep: typeof DEFAULT_KEEP;
}

export interface PlanOptions {
  anchor: number;
  rules: Rules | undefined;
  /** Working out a slot has failed, so it is not to be tried again. */
  blind?: boolean;
}

export function planOf(id: string, definition: Definition, options: PlanOptions): Plan {
  const { except, keep } = definition;
  const timeline = createTimeline(timingOf(id, definition), options);
  const missed = definition.missed ?? 'latest';
  const startWithin = definition.startWithin ?? (missed === 'skip' ? '1m' : undefined);
  const canFail = timeline.ruleNames.length > 0 || except !== undefined;
  const blind = timeline.missingRules.length > 0 || (options.blind && canFail);
  return {
    id,
    definition,
    timeline,
    slots: blind ? undefined : timeline,
    missed,
    overlap: definition.overlap ?? (missed === 'all' ? 'queue' : 'skip'),
    startWithin: startWithin === undefined ? undefined : parseDuration(startWithin, 'startWithin'),
    jitter: parseDuration(definition.jitter ?? 0, 'jitter'),
    keep: keep
      ? {
          count: keep.count ?? DEFAULT_KEEP.count,
          age: parseDuration(keep.age ?? DEFAULT_KEEP.age, 'keep.age'),
        }
      : DEFAULT_KEEP,
  };
}

/** The part of a definition that says when its slots are. */
export function timingOf(id: string, definition: Definition) {
  const { when, timezone, startAt, endAt, except, days, dst } = definition;
  return { id, when, timezone, startAt, endAt, except, days, dst };
}

/** The slot plus its jitter, which stops short of the next slot so that it never costs a run. */
export function startOf({ id, jitter, slots }: Plan, slot: number): number {
  if (jitter === 0) return slot;
  const room = 0.9 * ((slots?.next(slot) ?? Infinity) - slot);
  return slot + Math.floor((hash(`${id}:${slot}`) / 2 ** 32) * Math.min(jitter, room));
}
