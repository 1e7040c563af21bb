import type { Cover } from './except/cover.ts';
import type { Part } from './plan.ts';
import { type Anchor, recurrenceSeries } from './recurrence/recurrence-series.ts';
import { customSeries, findRule, type Rules } from './slots/custom-rule.ts';
import { rate, single } from './slots/rate.ts';
import { clip, type Series } from './slots/series.ts';
import { type ClockPolicy, FOLLOW_CLOCK, WallSeries } from './slots/wall-series.ts';
import { LATEST } from './time/civil.ts';
import { startOf } from './time/date-text.ts';
import type { Timing } from './timing.ts';
import { within } from './when/refusal.ts';

export function anchorOf({ startAt }: Timing, createdAt: number): Anchor {
  return { instant: startAt ?? createdAt, first: startAt ?? createdAt + 1 };
}

/** What clock changes do to a part's fixed times. A skipped time that `except` names is not made up. */
export function policyOf({ dst }: Timing, { zone }: Part, covers: Cover[]): ClockPolicy {
  return {
    makesUp: (wall) => dst?.gap !== 'skip' && !covers.some((cover) => cover.names(wall, zone)),
    repeats: dst?.repeat === 'twice',
  };
}

/** A part's slots. Undefined for a rest, for `@reboot`, and for a custom rule that is not at hand. */
export function partSeries(
  { entry, zone, field, text }: Part,
  anchor: Anchor,
  policy: ClockPolicy,
  rules?: Rules,
): Series | undefined {
  switch (entry.kind) {
    case 'cron': {
      const { days, times, isFixed } = entry.cron;
      const pattern = { days, timesOn: () => times, ms: 0 };
      return new WallSeries(pattern, zone, isFixed ? policy : FOLLOW_CLOCK);
    }
    case 'rate':
      return clip(rate(anchor.instant, entry.period), anchor.first, LATEST);
    case 'recurrence':
      return within(field, text, () => recurrenceSeries(entry.rule, anchor, zone, policy));
    case 'once':
      return single(startOf(entry.date, zone));
    case 'custom': {
      const rule = findRule(rules, entry.name);
      return rule && customSeries(entry.name, rule, zone.name);
    }
    case 'rest':
    case 'reboot':
      return undefined;
  }
}
