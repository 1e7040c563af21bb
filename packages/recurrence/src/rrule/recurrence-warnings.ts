import { range } from '../series/times.ts';
import { DAY, dateOf, monthLength } from '../time/civil.ts';
import type { Timing } from '../timing.ts';
import { ELAPSED_UNITS, fillFromAnchor, type Recurrence, type Unit } from './recurrence.ts';

/** For each unit, the BY part that filters on that unit, and the number of values in its cycle. */
const CYCLES: Partial<Record<Unit, [part: keyof Recurrence, name: string, length: number]>> = {
  second: ['seconds', 'BYSECOND', 60],
  minute: ['minutes', 'BYMINUTE', 60],
  hour: ['hours', 'BYHOUR', 24],
  day: ['weekdays', 'BYDAY', 7],
  month: ['months', 'BYMONTH', 12],
};

const LEAP_DAY =
  'It is due on 29 February, which only leap years have, so other years are skipped.';

/** Warns about surprises in a calendar phrase or RRULE, most of which come from its anchor. */
export function recurrenceWarnings(rule: Recurrence, anchorWall: number, timing: Timing): string[] {
  const countsFromCreation = !rule.start && timing.startAt === undefined;
  return [
    missingDayWarning(rule, rule.start?.wall ?? anchorWall),
    countsFromCreation ? implicitTimeWarning(rule) : undefined,
    countsFromCreation ? intervalWarning(rule) : undefined,
    utcStartWarning(rule, timing.timezone ?? 'UTC'),
  ].filter((warning) => warning !== undefined);
}

/** Warns about a monthly or yearly rule whose day does not exist in some months or years. */
function missingDayWarning(given: Recurrence, wall: number) {
  const rule = fillFromAnchor(given, wall);
  const { unit, interval, months, positions, dates, yearDays, anniversaries } = rule;
  if (positions || (unit !== 'month' && unit !== 'year')) return undefined;
  const { year, month } = dateOf(Math.floor(wall / DAY));
  const years = unit === 'year' ? interval : interval / 12;
  const includesCommonYears = years % 4 !== 0 || year % 4 !== 0;
  if (yearDays?.every((day) => Math.abs(day) === 366) && includesCommonYears) {
    return 'Only leap years have a day 366, so other years are skipped. The last day of a year is -1.';
  }
  if (anniversaries?.some((day) => day.month === 2 && day.date === 29) && includesCommonYears) {
    return `${LEAP_DAY} For the last day of February, write "on feb -1".`;
  }
  if (!dates) return undefined;
  const earliest = Math.min(...dates.map(Math.abs));
  const visited = months ?? (unit === 'month' && interval % 12 === 0 ? [month] : range(1, 12));
  if (!visited.some((monthNumber) => monthLength(2001, monthNumber) < earliest)) return undefined;
  if (visited.length > 1) {
    return `Months with no day ${earliest} are skipped. The last day of a month is -1.`;
  }
  if (!includesCommonYears) return undefined;
  return (
    `${LEAP_DAY} For the last day of February, write "every year on feb -1", or ` +
    'BYMONTH=2;BYMONTHDAY=-1 in an RRULE.'
  );
}

function implicitTimeWarning({ unit, hours, minutes, seconds }: Recurrence) {
  const length = ELAPSED_UNITS[unit] ?? Infinity;
  const isImplicit =
    (hours && !minutes && length > 60) || ((hours || minutes) && !seconds && length > 1);
  if (!isImplicit) return undefined;
  return (
    "The minute or second that it leaves out comes from the moment of the schedule's creation. " +
    'Give BYMINUTE and BYSECOND, or a DTSTART.'
  );
}

/** For example, every third month matches `BYMONTH=1,4,7,10` only if it starts in such a month. */
function intervalWarning(rule: Recurrence) {
  const cycle = CYCLES[rule.unit];
  if (!cycle || rule.interval === 1) return undefined;
  const [part, name, length] = cycle;
  const isShared = (factor: number) => length % factor === 0 && rule.interval % factor === 0;
  if (!rule[part] || !range(2, length).some(isShared)) return undefined;
  return (
    `Which values of ${name} its INTERVAL matches depends on when the schedule is created. ` +
    'Give a DTSTART or startAt.'
  );
}

function utcStartWarning({ start, unit }: Recurrence, timezone: string) {
  if (start?.offset !== 0 || ELAPSED_UNITS[unit] || timezone === 'UTC') return undefined;
  return `A DTSTART that ends in Z keeps the rule in UTC. Remove the Z to follow ${timezone}.`;
}
