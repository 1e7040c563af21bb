import type { Cron } from '../cron/cron.ts';
import { ELAPSED, type Recurrence } from '../recurrence/recurrence.ts';
import { MONTHS } from '../time/civil.ts';
import type { WrittenDate } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';
import {
  datesWords,
  monthsWords,
  onWeekdaysWords,
  placesWords,
  weekdaysWords,
} from './day-words.ts';
import { everyWords, listWords, numberedWords, ordinalWords, runWords } from './lists.ts';
import { clockWords, dateWords, hoursWords, timesWords, wallWords } from './time-words.ts';

export function cronWords(cron: Cron): string {
  const { hours, minutes, seconds, months, years } = cron;
  const times = timesWords(hours, minutes, seconds);
  return clauses(
    times,
    cronDaysWords(cron) ?? (/^at \d/.test(times) && 'every day'),
    months.length < 12 && monthsWords(months),
    years && `in ${listWords(runWords(years))}`,
  );
}

function cronDaysWords({ dates, weekdays, both }: Cron): string | undefined {
  if (!weekdays) return dates && datesWords(dates);
  if (!dates) return onWeekdaysWords(weekdays, 'month');
  if (both) return `${datesWords(dates)} if it is ${weekdaysWords(weekdays, 'month', 'or')}`;
  return `${datesWords(dates)} and also ${onWeekdaysWords(weekdays, 'month')}`;
}

export function recurrenceWords(rule: Recurrence, zone: Zone): string {
  const { unit, weeks, yearDays, dates, weekdays, anniversaries, months, positions, count } = rule;
  const period = unit === 'year' && !months ? 'year' : 'month';
  const named = anniversaries?.map(({ month, date }) =>
    date > 0
      ? `${date} ${MONTHS[month - 1]}`
      : `${placesWords('day', [date])} of ${MONTHS[month - 1]}`,
  );
  return clauses(
    everyWords(rule.interval, unit),
    weeks && `in ${placesWords('week', weeks)}`,
    yearDays && `on ${placesWords('day', yearDays)} of the year`,
    named && `on ${listWords(named)}`,
    dates && datesWords({ exact: dates, nearest: [] }),
    weekdays &&
      (dates || yearDays
        ? `if it is ${weekdaysWords(weekdays, period, 'or')}`
        : onWeekdaysWords(weekdays, period)),
    months && monthsWords(months),
    recurrenceTimesWords(rule),
    positions && `only the ${listWords(positions.map(ordinalWords))} of these in each ${unit}`,
    rule.start && `from ${writtenWords(rule.start, zone)}`,
    rule.until && `until ${writtenWords(rule.until, zone)}`,
    count !== undefined && (count === 1 ? 'once' : `${count} times`),
  );
}

function recurrenceTimesWords({ unit, times, hours, minutes, seconds }: Recurrence): string {
  if (times) return `at ${listWords(times.map(clockWords))}`;
  // With no anchor to take them from, a rule that names hours and minutes still reads as times.
  if (hours && minutes && !ELAPSED[unit]) return timesWords(hours, minutes, seconds ?? [0]);
  return clauses(
    seconds && `at ${numberedWords('second', seconds)}`,
    minutes && `at ${numberedWords('minute', minutes)}`,
    hours && (ELAPSED[unit] ? hoursWords(hours) : `in ${numberedWords('hour', hours)}`),
  );
}

/** A date as the clock of `zone` shows it. */
export function writtenWords({ wall, hasTime, offset }: WrittenDate, zone: Zone): string {
  if (!hasTime) return dateWords(wall);
  return wallWords(offset === undefined ? wall : zone.wallAt(wall - offset));
}

export function clauses(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}
