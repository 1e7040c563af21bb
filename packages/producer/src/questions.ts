import * as pure from '@duly/schedule';

// The pure functions have no clock. Here `from` defaults to this host's.

type FromNow<Options extends pure.SlotOptions> = Omit<Options, 'from'> & {
  /** Where to look from, and the anchor of a schedule that has none. Default: now. */
  from?: pure.Instant;
};

function fromNow<Options extends pure.SlotOptions>(options: FromNow<Options> | undefined): Options {
  const isObject =
    options === undefined || (typeof options === 'object' && !(options instanceof Date));
  return (isObject ? { ...options, from: options?.from ?? new Date() } : options) as Options;
}

/** The next slots after `from`: five, unless `count` says. It needs no Redis. */
export function nextRuns(schedule: pure.ScheduleLike, options?: FromNow<pure.RunsOptions>): Date[] {
  return pure.nextRuns(schedule, fromNow(options));
}

/** The slots before `from`, newest first, whether they ran or not. */
export function previousRuns(
  schedule: pure.ScheduleLike,
  options?: FromNow<pure.RunsOptions>,
): Date[] {
  return pure.previousRuns(schedule, fromNow(options));
}

/** Whether `instant` is a slot, to the millisecond. Never true of a rest. */
export function isSlot(
  schedule: pure.ScheduleLike,
  instant: pure.Instant,
  options?: FromNow<pure.SlotOptions>,
): boolean {
  return pure.isSlot(schedule, instant, fromNow(options));
}

/** How many slots are later than `from` and no later than `until`. */
export function countSlots(
  schedule: pure.ScheduleLike,
  options: FromNow<pure.CountOptions>,
): number {
  return pure.countSlots(schedule, fromNow(options));
}

/** Sentences about whatever is valid but rarely what was meant. They may be reworded. */
export function scheduleWarnings(
  schedule: pure.ScheduleLike,
  options?: FromNow<pure.SlotOptions>,
): string[] {
  return pure.scheduleWarnings(schedule, fromNow(options));
}
