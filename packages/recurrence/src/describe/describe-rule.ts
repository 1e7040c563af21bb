import type { Cron } from '../cron/cron.ts';
import { ELAPSED_UNITS, type Recurrence } from '../rrule/recurrence.ts';
import { MONTHS } from '../time/civil.ts';
import type { WrittenDate } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';
import {
  describeDates,
  describeMonths,
  describeOnWeekdays,
  describePositions,
  describeWeekdays,
} from './describe-days.ts';
import {
  describeHours,
  describeTimes,
  formatClock,
  formatDate,
  formatWallTime,
} from './describe-times.ts';
import { describeEvery, describeNumbered, describeRanges, joinList, ordinal } from './lists.ts';

/** Describes a cron rule in English, such as "at 09:00, Monday to Friday". */
export function describeCron(cron: Cron): string {
  const { hours, minutes, seconds, months, years } = cron;
  const times = describeTimes(hours, minutes, seconds);
  return joinClauses(
    times,
    describeCronDays(cron) ?? (/^at \d/.test(times) && 'every day'),
    months.length < 12 && describeMonths(months),
    years && `in ${joinList(describeRanges(years))}`,
  );
}

function describeCronDays({ dates, weekdays, both }: Cron): string | undefined {
  if (!weekdays) return dates && describeDates(dates);
  if (!dates) return describeOnWeekdays(weekdays, 'month');
  if (both) return `${describeDates(dates)} if it is ${describeWeekdays(weekdays, 'month', 'or')}`;
  return `${describeDates(dates)} and also ${describeOnWeekdays(weekdays, 'month')}`;
}

/** Describes an RRULE or a calendar phrase in English. */
export function describeRecurrence(rule: Recurrence, zone: Zone): string {
  const { unit, weeks, yearDays, dates, weekdays, anniversaries, months, positions, count } = rule;
  const period = unit === 'year' && !months ? 'year' : 'month';
  const named = anniversaries?.map(({ month, date }) =>
    date > 0
      ? `${date} ${MONTHS[month - 1]}`
      : `${describePositions('day', [date])} of ${MONTHS[month - 1]}`,
  );
  return joinClauses(
    describeEvery(rule.interval, unit),
    weeks && `in ${describePositions('week', weeks)}`,
    yearDays && `on ${describePositions('day', yearDays)} of the year`,
    named && `on ${joinList(named)}`,
    dates && describeDates({ exact: dates, nearest: [] }),
    weekdays &&
      (dates || yearDays
        ? `if it is ${describeWeekdays(weekdays, period, 'or')}`
        : describeOnWeekdays(weekdays, period)),
    months && describeMonths(months),
    describeRecurrenceTimes(rule),
    positions && `only the ${joinList(positions.map(ordinal))} of these in each ${unit}`,
    rule.start && `from ${describeWrittenDate(rule.start, zone)}`,
    rule.until && `until ${describeWrittenDate(rule.until, zone)}`,
    count !== undefined && (count === 1 ? 'once' : `${count} times`),
  );
}

function describeRecurrenceTimes({ unit, times, hours, minutes, seconds }: Recurrence): string {
  if (times) return `at ${joinList(times.map(formatClock))}`;
  // If no anchor has supplied the seconds, hours and minutes are still described as clock times.
  if (hours && minutes && !ELAPSED_UNITS[unit])
    return describeTimes(hours, minutes, seconds ?? [0]);
  return joinClauses(
    seconds && `at ${describeNumbered('second', seconds)}`,
    minutes && `at ${describeNumbered('minute', minutes)}`,
    hours && (ELAPSED_UNITS[unit] ? describeHours(hours) : `in ${describeNumbered('hour', hours)}`),
  );
}

/** Describes a date as the clock of `zone` shows it. */
export function describeWrittenDate({ wall, hasTime, offset }: WrittenDate, zone: Zone): string {
  if (!hasTime) return formatDate(wall);
  return formatWallTime(offset === undefined ? wall : zone.wallAt(wall - offset));
}

export function joinClauses(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}
