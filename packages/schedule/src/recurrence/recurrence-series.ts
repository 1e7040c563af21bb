import { sharedDays } from '../slots/day-set.ts';
import { firstFew } from '../slots/first-few.ts';
import { rate } from '../slots/rate.ts';
import { clip, type Series } from '../slots/series.ts';
import { CombinedTimes, listedTimes } from '../slots/times.ts';
import type { WallPattern } from '../slots/wall-pattern.ts';
import { type ClockPolicy, FOLLOW_CLOCK, WallSeries } from '../slots/wall-series.ts';
import { DAY, LATEST, mod, SECOND } from '../time/civil.ts';
import { endOf, startOf } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';
import { refuse } from '../when/refusal.ts';
import { elapsedTimes } from './elapsed-times.ts';
import { matchingDays } from './matching-days.ts';
import { everyNthPeriod, periodsOf } from './periods.ts';
import { ELAPSED, fillFromAnchor, type Recurrence } from './recurrence.ts';

/** What rates, calendar phrases and RRULEs count from. */
export interface Anchor {
  instant: number;
  /** The earliest possible slot: the anchor itself, unless that is only the schedule's creation. */
  first: number;
}

// The calendar repeats after 400 years.
const HORIZON = 146_097 * DAY;

/** Refuses a rule that is never due from this anchor, such as the 31st of every 12th month. */
export function recurrenceSeries(rule: Recurrence, given: Anchor, zone: Zone, policy: ClockPolicy) {
  const start = rule.start && startOf(rule.start, zone);
  const { instant, first } = start === undefined ? given : { instant: start, first: start };
  const series = endlessSeries(rule, instant, zone, policy);
  const firstSlot = series.first(first, first + HORIZON);
  if (firstSlot === undefined) {
    const from = new Date(instant).toISOString();
    const wayOut =
      rule.interval > 1 && start === undefined
        ? ' Its interval counts from then. To count from another time, give startAt.'
        : '';
    refuse(
      `It can never be due: nothing matches all of it in the 400 years from ${from}.${wayOut}`,
    );
  }
  const until = rule.until ? endOf(rule.until, zone) : LATEST;
  if (start !== undefined && until < firstSlot) {
    refuse('It can never be due, because UNTIL is before the first match after DTSTART.');
  }
  const bounded = clip(series, firstSlot, until);
  return rule.count ? firstFew(bounded, firstSlot, rule.count) : bounded;
}

function endlessSeries(rule: Recurrence, anchor: number, zone: Zone, policy: ClockPolicy): Series {
  // A wall time that the clock skips keeps its meaning on later days.
  const wall = rule.start?.wall ?? zone.wallAt(anchor);
  // The anchor's milliseconds come with its second, so that it can itself be a slot.
  const ms = (rule.times ?? rule.seconds) ? 0 : mod(anchor, SECOND);
  const unit = ELAPSED[rule.unit];
  if (!unit)
    return new WallSeries(dailyPattern(fillFromAnchor(rule, wall), wall, ms), zone, policy);
  const { months, yearDays, dates, weekdays, hours, minutes, seconds } = rule;
  if (!(months ?? yearDays ?? dates ?? weekdays ?? hours ?? minutes ?? seconds)) {
    return rate(anchor, unit * rule.interval * SECOND);
  }
  const { days } = matchingDays(rule, 1);
  return new WallSeries(
    { days, timesOn: elapsedTimes(rule, unit, anchor), ms },
    zone,
    FOLLOW_CLOCK,
  );
}

function dailyPattern(rule: Recurrence, anchorWall: number, ms: number): WallPattern {
  const { hours = [], minutes = [], seconds = [], interval } = rule;
  const times = rule.times ? listedTimes(rule.times) : new CombinedTimes(hours, minutes, seconds);
  const { days, picksOn } = matchingDays(rule, times.size);
  const pickedTimes = (day: number) => {
    const picks = picksOn(day);
    return listedTimes(
      picks.map((index) => times.at(index)),
      picks.join(),
    );
  };
  const anchorDay = Math.floor(anchorWall / DAY);
  return {
    days:
      interval > 1 ? sharedDays(everyNthPeriod(periodsOf(rule), anchorDay, interval), days) : days,
    timesOn: rule.positions ? pickedTimes : () => times,
    ms,
  };
}
