import { parseCron } from './cron/cron.ts';
import { cleanText } from './pasted-text.ts';
import { rate, single } from './slots/rate.ts';
import { clip, type Series } from './slots/series.ts';
import { FOLLOW_CLOCK, WallSeries } from './slots/wall-series.ts';
import { EARLIEST, LATEST } from './time/civil.ts';
import { parseDuration } from './time/duration.ts';
import { parseInstant } from './time/instant.ts';
import { zoneNamed } from './time/zone.ts';
import { checkTimezone } from './time/zone-name.ts';
import type { Timing } from './timing.ts';
import { refuse } from './when/refusal.ts';
import { whenText } from './when/when-text.ts';

export type Rule = (after: Date, context: { timezone: string }) => Date | undefined | null;
export type Rules = Readonly<Record<string, Rule>>;

export interface Timeline {
  next(after: number): number | undefined;
  previous(before: number): number | undefined;
  count(after: number, until: number): number;
  lastIn(after: number, until: number): number | undefined;
  has(instant: number): boolean;
  readonly isRest: boolean;
  firstRestSlot(now: number): number | undefined;
  restAfter(finishedAt: number): number | undefined;
  readonly atStart: boolean;
  readonly ruleNames: readonly string[];
  readonly missingRules: readonly string[];
}

export function createTimeline(
  timing: Timing,
  options: { anchor: number; rules?: Rules },
): Timeline {
  const slots = clip(
    seriesOf(timing, options.anchor),
    timing.startAt ?? EARLIEST,
    timing.endAt ?? LATEST,
  );
  return {
    next: (after) => slots.first(after + 1, LATEST),
    previous: (before) => slots.last(EARLIEST, before - 1),
    count: (after, until) => slots.count(after + 1, until),
    lastIn: (after, until) => slots.last(after + 1, until),
    has: (instant) => slots.first(instant, instant) !== undefined,
    isRest: false,
    firstRestSlot: () => undefined,
    restAfter: () => undefined,
    atStart: false,
    ruleNames: [],
    missingRules: [],
  };
}

export function timingWarnings(timing: Timing, { from }: { from: number }): string[] {
  return createTimeline(timing, { anchor: from }).next(from) === undefined
    ? ['No slot is left.']
    : [];
}

function seriesOf(timing: Timing, anchor: number): Series {
  const when = whenText(timing.when);
  if (typeof when !== 'string') return refuse('when must be one rule.');
  const text = cleanText(when).toLowerCase();
  const timezone = checkTimezone(timing.timezone ?? 'UTC');
  if (text.startsWith('at ')) return single(parseInstant(text.slice(3), 'when', { timezone }));
  if (text.startsWith('every ')) {
    const period = parseDuration(text.slice(6), 'when');
    if (period < 100) refuse('when must be no faster than 100 ms.');
    return clip(rate(timing.startAt ?? anchor, period), timing.startAt ?? anchor + 1, LATEST);
  }
  const cron = parseCron(text, { id: timing.id, both: timing.days === 'both' });
  const policy = {
    makesUp: () => timing.dst?.gap !== 'skip',
    repeats: timing.dst?.repeat === 'twice',
  };
  const pattern = { days: cron.days, timesOn: () => cron.times, ms: 0 };
  return new WallSeries(pattern, zoneNamed(timezone), cron.isFixed ? policy : FOLLOW_CLOCK);
}
