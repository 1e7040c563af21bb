import type { Weekday } from '../cron/day-fields.ts';
import { DAY, dateOf, mod, SECOND, weekdayOf } from '../time/civil.ts';
import type { WrittenDate } from '../time/date-text.ts';

export type Unit = 'second' | 'minute' | 'hour' | 'day' | 'week' | 'month' | 'year';

/** The units that count elapsed time, in seconds. The other units follow the wall clock. */
export const ELAPSED_UNITS: Partial<Record<Unit, number>> = { second: 1, minute: 60, hour: 3600 };

/**
 * A parsed RRULE. A calendar phrase such as `every 2 weeks on mon` is parsed into this form too.
 * Lists are in ascending order, and a negative number counts from the end.
 */
export interface Recurrence {
  unit: Unit;
  interval: number;
  /** 0 is Sunday. */
  weekStart: number;
  months?: number[];
  weeks?: number[];
  yearDays?: number[];
  dates?: number[];
  weekdays?: Weekday[];
  /** Days of the year, such as 15 January. Only a calendar phrase sets this. */
  anniversaries?: { month: number; date: number }[];
  hours?: number[];
  minutes?: number[];
  seconds?: number[];
  /** A calendar phrase's times, in seconds since midnight. They replace the three lists above. */
  times?: number[];
  /** BYSETPOS: which matches to keep in each period, counted from 1. */
  positions?: number[];
  count?: number;
  start?: WrittenDate;
  until?: WrittenDate;
}

/** Fills in any day or time that the rule leaves out, from `wall`, the wall time of its anchor. */
export function fillFromAnchor(rule: Recurrence, wall: number): Recurrence {
  if (ELAPSED_UNITS[rule.unit]) return rule;
  const filled = { ...rule };
  const day = Math.floor(wall / DAY);
  if (!(rule.yearDays ?? rule.dates ?? rule.weekdays ?? rule.anniversaries)) {
    if (rule.unit === 'week' || rule.weeks) {
      filled.weekdays = [{ weekday: weekdayOf(day) }];
    } else if (rule.unit !== 'day') {
      const { month, date } = dateOf(day);
      filled.dates = [date];
      if (rule.unit === 'year') filled.months ??= [month];
    }
  }
  if (!rule.times) {
    const second = Math.floor(mod(wall, DAY) / SECOND);
    filled.hours ??= [Math.floor(second / 3600)];
    filled.minutes ??= [Math.floor(second / 60) % 60];
    filled.seconds ??= [second % 60];
  }
  return filled;
}
