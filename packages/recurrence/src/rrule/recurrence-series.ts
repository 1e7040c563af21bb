import { intersectDays } from '../series/day-set.ts';
import { limitCount } from '../series/limit-count.ts';
import { rate } from '../series/rate.ts';
import { clip, type Series } from '../series/series.ts';
import { CombinedTimes, listedTimes } from '../series/times.ts';
import type { WallPattern } from '../series/wall-pattern.ts';
import { type DstPolicy, FOLLOW_CLOCK, WallSeries } from '../series/wall-series.ts';
import { DAY, LATEST, mod, SECOND } from '../time/civil.ts';
import { endOf, startOf } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';
import { refuse } from '../when/refusal.ts';
import { elapsedTimes } from './elapsed-times.ts';
import { matchingDays } from './matching-days.ts';
import { everyNthPeriod, periodsOf } from './periods.ts';
import { ELAPSED_UNITS, fillFromAnchor, type Recurrence } from './recurrence.ts';

/** The instant from which fixed rates, calendar phrases and RRULEs count. */
export interface Anchor {
  instant: number;
  /** The earliest possible slot. `startAt` can be a slot, but the time of creation cannot. */
  first: number;
}

// The calendar repeats after 400 years.
const HORIZON = 146_097 * DAY;

/** The slots of an RRULE or calendar phrase. Throws if the rule is never due from this anchor. */
export function recurrenceSeries(
  rule: Recurrence,
  scheduleAnchor: Anchor,
  zone: Zone,
  policy: DstPolicy,
) {
  const start = rule.start && startOf(rule.start, zone);
  const { instant, first } =
    start === undefined ? scheduleAnchor : { instant: start, first: start };
  const series = endlessSeries(rule, instant, zone, policy);
  const firstSlot = series.first(first, first + HORIZON);
  if (firstSlot === undefined) {
    const from = new Date(instant).toISOString();
    const hint =
      rule.interval > 1 && start === undefined
        ? ' Its interval counts from then. To count from another time, give startAt.'
        : '';
    refuse(`It can never be due: nothing matches all of it in the 400 years from ${from}.${hint}`);
  }
  const until = rule.until ? endOf(rule.until, zone) : LATEST;
  if (start !== undefined && until < firstSlot) {
    refuse('It can never be due, because UNTIL is before the first match after DTSTART.');
  }
  const bounded = clip(series, firstSlot, until);
  return rule.count ? limitCount(bounded, firstSlot, rule.count) : bounded;
}

function endlessSeries(rule: Recurrence, anchor: number, zone: Zone, policy: DstPolicy): Series {
  // DTSTART is used as written, so a time that the clock skips still applies on later days.
  const wall = rule.start?.wall ?? zone.wallAt(anchor);
  // A rule that takes its second from the anchor takes the milliseconds too, so the anchor matches.
  const ms = (rule.times ?? rule.seconds) ? 0 : mod(anchor, SECOND);
  const unit = ELAPSED_UNITS[rule.unit];
  if (!unit)
    return new WallSeries(dailyPattern(fillFromAnchor(rule, wall), wall, ms), zone, policy);
  const { months, yearDays, dates, weekdays, hours, minutes, seconds } = rule;
  if (!(months ?? yearDays ?? dates ?? weekdays ?? hours ?? minutes ?? seconds)) {
    return rate(anchor, unit * rule.interval * SECOND);
  }
  const { days } = matchingDays(rule, 1);
  const pattern = { days, timesOn: elapsedTimes(rule, unit, anchor), ms };
  return new WallSeries(pattern, zone, FOLLOW_CLOCK);
}

function dailyPattern(rule: Recurrence, anchorWall: number, ms: number): WallPattern {
  const { hours = [], minutes = [], seconds = [], interval } = rule;
  const times = rule.times ? listedTimes(rule.times) : new CombinedTimes(hours, minutes, seconds);
  const { days, picksOn } = matchingDays(rule, times.size);
  const pickedTimes = (day: number) => {
    const picks = picksOn(day);
    const picked = picks.map((index) => times.at(index));
    return listedTimes(picked, picks.join());
  };
  const anchorDay = Math.floor(anchorWall / DAY);
  return {
    days:
      interval > 1
        ? intersectDays(everyNthPeriod(periodsOf(rule), anchorDay, interval), days)
        : days,
    timesOn: rule.positions ? pickedTimes : () => times,
    ms,
  };
}
