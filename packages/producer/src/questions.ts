import * as pure from '@duly/schedule';

// The pure functions have no clock. Here `from` defaults to this host's.

/** For a question about a schedule's slots. */
export interface SlotOptions {
  /** Where to look from, and the anchor of a schedule that has none. Default: now. */
  from?: pure.Instant;
  /** The custom rules that `when` may name. Default: none. */
  rules?: pure.Rules;
}

/** For `nextRuns` and `previousRuns`. */
export interface NextRunsOptions extends SlotOptions {
  /** How many slots to give at most, up to 100,000. Default: 5. */
  count?: number;
}

/** For `countSlots`. */
export interface CountSlotsOptions extends SlotOptions {
  /** The last instant that counts. A date with no time includes that whole day. */
  to: pure.Instant;
}

function fromNow<Options extends SlotOptions>(options: Options | undefined) {
  const isObject =
    options === undefined || (typeof options === 'object' && !(options instanceof Date));
  return (isObject ? { ...options, from: options?.from ?? new Date() } : options) as Options &
    pure.SlotOptions;
}

/** The next slots after `from`: five, unless `count` says. It needs no Redis. */
export function nextRuns(schedule: pure.ScheduleLike, options?: NextRunsOptions): Date[] {
  return pure.nextRuns(schedule, fromNow(options));
}

/** The slots before `from`, newest first, whether they ran or not. */
export function previousRuns(schedule: pure.ScheduleLike, options?: NextRunsOptions): Date[] {
  return pure.previousRuns(schedule, fromNow(options));
}

/** Whether `instant` is a slot, to the millisecond. Never true of a rest. */
export function isSlot(
  schedule: pure.ScheduleLike,
  instant: pure.Instant,
  options?: SlotOptions,
): boolean {
  return pure.isSlot(schedule, instant, fromNow(options));
}

/** How many slots are later than `from` and no later than `to`. */
export function countSlots(schedule: pure.ScheduleLike, options: CountSlotsOptions): number {
  return pure.countSlots(schedule, fromNow(options));
}

/** Sentences about whatever is valid but rarely what was meant. They may be reworded. */
export function scheduleWarnings(schedule: pure.ScheduleLike, options?: SlotOptions): string[] {
  return pure.scheduleWarnings(schedule, fromNow(options));
}
