export { crontabDays } from './cron/cron.ts';
export { hash } from './hash.ts';
export { type Duration, formatDuration, parseDuration } from './time/duration.ts';
export { type Instant, type InstantOptions, parseInstant } from './time/instant.ts';
export { checkTimezone } from './time/zone-name.ts';
export {
  createTimeline,
  type Rule,
  type Rules,
  type Timeline,
  timingWarnings,
} from './timeline.ts';
export type { Timing } from './timing.ts';
export { type When, type WhenBuilder, whenText } from './when/when-text.ts';
