import { checkKeys, DulyError, show } from '@duly/errors';
import { describeTiming } from './describe/describe-timing.ts';
import { readScheduleLike, type ScheduleLike } from './schedule-like.ts';
import type { Rules } from './series/custom-rule.ts';
import { durationWarnings } from './time/duration-warnings.ts';
import { type Instant, parseInstant } from './time/instant.ts';
import { createTimeline } from './timeline.ts';
import { timingWarnings } from './warnings.ts';

export interface SlotOptions {
  /** Where the search starts. Also the anchor, if there is no `startAt` or `createdAt`. */
  from: Instant;
  /** The custom rules that `when` may name. */
  rules?: Rules;
}

interface RunsOptions extends SlotOptions {
  /** The maximum number of slots to return, up to 100,000. Default: 5. */
  count?: number;
}

interface CountOptions extends SlotOptions {
  /** The last instant that counts. A date with no time includes that whole day. */
  to: Instant;
}

const DEFAULT_COUNT = 5;
const MAX_COUNT = 100_000;

/**
 * Returns the slots strictly after `from`, oldest first. For a delay after each run, it assumes
 * that runs take no time. `@reboot` has no slots. The schedule's `limit` and `jitter`, and whether
 * it is paused, are ignored.
 */
export function nextRuns(schedule: ScheduleLike, options: RunsOptions): Date[] {
  const { timeline, from } = prepareQuery('nextRuns', schedule, options, 'count');
  if (!timeline.isDelayAfterRun)
    return collect(timeline.next(from), (at) => timeline.next(at), options);
  const first = timeline.firstDelayedSlot(from);
  const after = (at: number) => timeline.slotAfterRun(at);
  return collect(first === from ? after(from) : first, after, options);
}

/**
 * Returns the slots strictly before `from`, newest first, whether or not they ran. A rule that
 * counts from an anchor has no slots before the anchor. A delay after each run has none at all.
 */
export function previousRuns(schedule: ScheduleLike, options: RunsOptions): Date[] {
  const { timeline, from } = prepareQuery('previousRuns', schedule, options, 'count');
  return collect(timeline.previous(from), (at) => timeline.previous(at), options);
}

/** Whether `instant` is a slot, to the millisecond. Always false for a delay after each run. */
export function isSlot(schedule: ScheduleLike, instant: Instant, options: SlotOptions): boolean {
  const { timeline, timezone } = prepareQuery('isSlot', schedule, options);
  return timeline.has(parseInstant(instant, 'instant', { timezone }));
}

/** Counts the slots after `from`, up to and including `to`. A delay after each run has none. */
export function countSlots(schedule: ScheduleLike, options: CountOptions): number {
  const { timeline, from, timezone } = prepareQuery('countSlots', schedule, options, 'to');
  return timeline.count(from, parseInstant(options.to, 'to', { timezone, endOfDay: true }));
}

/** Describes the schedule in English. The wording may change between versions. */
export function describeSchedule(schedule: ScheduleLike): string {
  const { timing, createdAt } = readScheduleLike(schedule);
  return describeTiming(timing, createdAt);
}

/** Warns about anything that is valid but probably a mistake. The wording may change. */
export function scheduleWarnings(schedule: ScheduleLike, options: SlotOptions): string[] {
  const { timing, from, anchor } = prepareQuery('scheduleWarnings', schedule, options);
  return [...timingWarnings(timing, { from, anchor }), ...durationWarnings(schedule)];
}

function prepareQuery(
  caller: string,
  schedule: ScheduleLike,
  options: SlotOptions,
  ...more: string[]
) {
  const { timing, createdAt } = readScheduleLike(schedule);
  checkKeys(`The last argument of ${caller}`, options as unknown, ['from', ...more, 'rules']);
  const { timezone } = timing;
  const from = parseInstant(options.from, 'from', { timezone });
  const anchor = createdAt ?? from;
  const timeline = createTimeline(timing, { anchor, rules: options.rules });
  return { timing, timeline, timezone, from, anchor };
}

function collect(
  first: number | undefined,
  step: (slot: number) => number | undefined,
  { count = DEFAULT_COUNT }: RunsOptions,
): Date[] {
  if (!Number.isInteger(count) || count < 0 || count > MAX_COUNT) {
    throw new DulyError(
      'INVALID_OPTION',
      `count must be a whole number from 0 to ${MAX_COUNT}, but is ${show(count)}.`,
    );
  }
  const slots: Date[] = [];
  for (let slot = first; slot !== undefined && slots.length < count; ) {
    slots.push(new Date(slot));
    if (slots.length < count) slot = step(slot);
  }
  return slots;
}
