export { checkTiming, needsUpgrade, unlessNeverDue } from './check-timing.ts';
export { crontabDays } from './cron/cron.ts';
export { hash } from './hash.ts';
export {
  countSlots,
  describeSchedule,
  isSlot,
  nextRuns,
  previousRuns,
  type SlotOptions,
  scheduleWarnings,
} from './queries.ts';
export { readScheduleLike, type ScheduleLike, timezoneOf } from './schedule-like.ts';
export type { Rule, Rules } from './series/custom-rule.ts';
export { type Duration, formatDuration, parseDuration, roughDuration } from './time/duration.ts';
export { durationWarnings, monthsWarning } from './time/duration-warnings.ts';
export { type Instant, parseInstant } from './time/instant.ts';
export { checkTimezone } from './time/zone-name.ts';
export { createTimeline, type Timeline } from './timeline.ts';
export type { Timing } from './timing.ts';
export { timingWarnings } from './warnings.ts';
export {
  type BuiltWhen,
  type DayBuilder,
  type EveryBuilder,
  every,
  type RateBuilder,
  type TimeBuilder,
} from './when/builder.ts';
export { type When, type WhenBuilder, whenText } from './when/when-text.ts';
