import type { Exclusion } from './except/exclusion.ts';
import { calendarSeries } from './icalendar/calendar-series.ts';
import type { WhenEntry } from './parse-timing.ts';
import { type Anchor, recurrenceSeries } from './rrule/recurrence-series.ts';
import { customSeries, findRule, type Rules } from './series/custom-rule.ts';
import { fromInstants, rate } from './series/rate.ts';
import { clip, type Series } from './series/series.ts';
import { type DstPolicy, FOLLOW_CLOCK, WallSeries } from './series/wall-series.ts';
import { LATEST } from './time/civil.ts';
import { startOf } from './time/date-text.ts';
import type { Timing } from './timing.ts';
import { withContext } from './when/refusal.ts';

export function anchorOf({ startAt }: Timing, createdAt: number): Anchor {
  return { instant: startAt ?? createdAt, first: startAt ?? createdAt + 1 };
}

/** How clock changes affect a time-of-day rule. A skipped time that is in `except` never runs. */
export function dstPolicyOf(
  { dst }: Timing,
  { rule, zone }: WhenEntry,
  exclusions: Exclusion[],
): DstPolicy {
  // EventBridge leaves out a time that the clock skips.
  const gap = dst?.gap ?? (rule.kind === 'cron' && rule.cron.isEventBridge ? 'skip' : 'run');
  return {
    runsAtJump: (wall) =>
      gap !== 'skip' && !exclusions.some((exclusion) => exclusion.hasSkippedTime(wall, zone)),
    runsTwice: dst?.repeat === 'twice',
  };
}

/**
 * Returns the slots of one entry of `when`. Returns undefined for a delay after each run, for
 * `@reboot`, and for a custom rule that is missing from `rules`.
 */
export function entrySeries(
  { rule, zone, field, text }: WhenEntry,
  anchor: Anchor,
  policy: DstPolicy,
  rules?: Rules,
): Series | undefined {
  switch (rule.kind) {
    case 'cron': {
      const { days, times, isTimeOfDayRule } = rule.cron;
      const pattern = { days, timesOn: () => times, ms: 0 };
      return new WallSeries(pattern, zone, isTimeOfDayRule ? policy : FOLLOW_CLOCK);
    }
    case 'rate':
      return clip(rate(anchor.instant, rule.period), anchor.first, LATEST);
    case 'recurrence':
      return withContext(field, text, () => recurrenceSeries(rule.rule, anchor, zone, policy));
    case 'calendar':
      return withContext(field, text, () => calendarSeries(rule.events, anchor, zone, policy));
    case 'once':
      return fromInstants([startOf(rule.date, zone)]);
    case 'custom': {
      const custom = findRule(rules, rule.name);
      return custom && customSeries(rule.name, custom, zone.name);
    }
    case 'delay':
    case 'reboot':
      return undefined;
  }
}
