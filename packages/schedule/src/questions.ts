import { checkKeys, DulyError, show } from '@duly/errors';
import { readScheduleLike, type ScheduleLike } from './schedule-like.ts';
import type { Rules } from './slots/custom-rule.ts';
import { type Instant, parseInstant } from './time/instant.ts';
import { createTimeline } from './timeline.ts';
import { timingWarnings } from './warnings.ts';
import { timingWords } from './words/timing-words.ts';

export interface SlotOptions {
  /** Where to look from. It is the anchor of a schedule with no `startAt` and no `createdAt`. */
  from: Instant;
  /** The custom rules that `when` may name. */
  rules?: Rules;
}

interface RunsOptions extends SlotOptions {
  /** How many slots to give at most, up to 100,000. Default: 5. */
  count?: number;
}

interface CountOptions extends SlotOptions {
  /** The last instant that counts. A date with no time includes that whole day. */
  to: Instant;
}

const DEFAULT_COUNT = 5;
const MAX_COUNT = 100_000;

/**
 * The slots strictly after `from`, oldest first. A rest is shown as if its runs took no time, and
 * `@reboot` has none. A schedule's `limit`, `jitter` and pause are not taken into account.
 */
export function nextRuns(schedule: ScheduleLike, options: RunsOptions): Date[] {
  const { timeline, from } = open('nextRuns', schedule, options, 'count');
  if (!timeline.isRest) return collect(timeline.next(from), (at) => timeline.next(at), options);
  const first = timeline.firstRestSlot(from);
  const after = (at: number) => timeline.restAfter(at);
  return collect(first === from ? after(from) : first, after, options);
}

/**
 * The slots strictly before `from`, newest first, whether or not they ran. A rule that counts from
 * an anchor has none before it, and a rest has none at all.
 */
export function previousRuns(schedule: ScheduleLike, options: RunsOptions): Date[] {
  const { timeline, from } = open('previousRuns', schedule, options, 'count');
  return collect(timeline.previous(from), (at) => timeline.previous(at), options);
}

/** Whether `instant` is a slot, to the millisecond. Never true of a rest. */
export function isSlot(schedule: ScheduleLike, instant: Instant, options: SlotOptions): boolean {
  const { timeline, timezone } = open('isSlot', schedule, options);
  return timeline.has(parseInstant(instant, 'instant', { timezone }));
}

/** How many slots are later than `from` and no later than `to`. 0 for a rest. */
export function countSlots(schedule: ScheduleLike, options: CountOptions): number {
  const { timeline, from, timezone } = open('countSlots', schedule, options, 'to');
  return timeline.count(from, parseInstant(options.to, 'to', { timezone, endOfDay: true }));
}

/** The schedule in English, such as "At 09:00, Monday to Friday, Berlin time". It may be reworded. */
export function describeSchedule(schedule: ScheduleLike): string {
  const { timing, createdAt } = readScheduleLike(schedule);
  return timingWords(timing, createdAt);
}

/** Sentences about whatever is valid but rarely what was meant. They may be reworded. */
export function scheduleWarnings(schedule: ScheduleLike, options: SlotOptions): string[] {
  const { timing, from, anchor } = open('scheduleWarnings', schedule, options);
  return timingWarnings(timing, { from, anchor });
}

function open(caller: string, schedule: ScheduleLike, options: SlotOptions, ...more: string[]) {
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
