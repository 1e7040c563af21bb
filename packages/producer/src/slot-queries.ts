import * as pure from '@duly/recurrence';

// The functions in `@duly/recurrence` have no clock. These public wrappers default `from` to now.

/** Options for the functions that compute a schedule's slots. */
export interface SlotOptions {
  /** The time to search from. It is also the start of a schedule that has none. Default: now. */
  from?: pure.Instant;
  /** The custom rules that `when` may name. Default: none. */
  rules?: pure.Rules;
}

/** Options for `nextRuns` and `previousRuns`. */
export interface NextRunsOptions extends SlotOptions {
  /** The maximum number of slots to return, up to 100,000. Default: 5. */
  count?: number;
}

/** Options for `countSlots`. */
export interface CountSlotsOptions extends SlotOptions {
  /** The end of the range, inclusive. A date without a time includes that whole day. */
  to: pure.Instant;
}

function fromNow<Options extends SlotOptions>(options: Options | undefined) {
  const isObject =
    options === undefined || (typeof options === 'object' && !(options instanceof Date));
  return (isObject ? { ...options, from: options?.from ?? new Date() } : options) as Options &
    pure.SlotOptions;
}

/** Returns the next slots after `from`, five by default. It does not need Redis. */
export function nextRuns(schedule: pure.ScheduleLike, options?: NextRunsOptions): Date[] {
  return pure.nextRuns(schedule, fromNow(options));
}

/** Returns the slots before `from`, newest first, whether they ran or not. */
export function previousRuns(schedule: pure.ScheduleLike, options?: NextRunsOptions): Date[] {
  return pure.previousRuns(schedule, fromNow(options));
}

/** Whether `instant` is a slot, to the millisecond. Always false for an `after finish` rule. */
export function isSlot(
  schedule: pure.ScheduleLike,
  instant: pure.Instant,
  options?: SlotOptions,
): boolean {
  return pure.isSlot(schedule, instant, fromNow(options));
}

/** Counts the slots that are later than `from` and no later than `to`. */
export function countSlots(schedule: pure.ScheduleLike, options: CountSlotsOptions): number {
  return pure.countSlots(schedule, fromNow(options));
}

/** Returns warnings about what is valid but probably unintended. Their wording may change. */
export function scheduleWarnings(schedule: pure.ScheduleLike, options?: SlotOptions): string[] {
  return pure.scheduleWarnings(schedule, fromNow(options));
}
