import type { Weekday } from '../cron/day-fields.ts';
import { DAY, dateOf, mod, SECOND, weekdayOf } from '../time/civil.ts';
import type { WrittenDate } from '../time/date-text.ts';

export type Unit = 'second' | 'minute' | 'hour' | 'day' | 'week' | 'month' | 'year';

/** The seconds in each unit that is elapsed time. The other units follow the wall clock. */
export const ELAPSED: Partial<Record<Unit, number>> = { second: 1, minute: 60, hour: 3600 };

/**
 * What an RRULE or a calendar phrase says. Lists are in rising order, and a negative number counts
 * from the end.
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
  /** Single days of the year. Only a phrase has these. */
  anniversaries?: { month: number; date: number }[];
  hours?: number[];
  minutes?: number[];
  seconds?: number[];
  /** Whole times of day in seconds, in place of the three lists above. Only a phrase has these. */
  times?: number[];
  /** Which of each period's matches to keep, from 1. */
  positions?: number[];
  count?: number;
  start?: WrittenDate;
  until?: WrittenDate;
}

/** The rule with the day and time that it leaves open taken from its anchor's wall time. */
export function fillFromAnchor(rule: Recurrence, wall: number): Recurrence {
  if (ELAPSED[rule.unit]) return rule;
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
