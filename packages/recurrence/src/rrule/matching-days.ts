import { BoundedCache } from '../bounded-cache.ts';
import { isWeekday } from '../cron/day-fields.ts';
import { YearlyDays } from '../series/day-set.ts';
import { range } from '../series/times.ts';
import { dateOf, mod, monthLength, weekdayOf, yearKind, yearOf, yearStart } from '../time/civil.ts';
import { periodsOf, pickedIndices } from './periods.ts';
import { ELAPSED_UNITS, type Recurrence } from './recurrence.ts';

/** The days that a rule's BY parts allow, whatever its interval. */
interface MatchingDays {
  days: YearlyDays;
  /** For a rule with BYSETPOS, returns the indices of the times that are selected on `day`. */
  picksOn(day: number): number[];
}

const cache = new BoundedCache<MatchingDays>({ max: 4000 });

/** BYSETPOS needs `timesPerDay`, because it numbers every time on every day of a period. */
export function matchingDays(rule: Recurrence, timesPerDay: number): MatchingDays {
  const { unit, weekStart, months, weeks, yearDays, dates, weekdays, anniversaries } = rule;
  const positions = ELAPSED_UNITS[unit] ? undefined : rule.positions;
  const parts = [unit, weekStart, months, weeks, yearDays, dates, weekdays, anniversaries];
  const key = JSON.stringify(positions ? [parts, positions, timesPerDay] : parts);
  return cache.getOrCreate(key, () => {
    const picks = new Map<number, number[]>();
    const days = new YearlyDays((year) => {
      if (!positions) return matchesIn(rule, yearStart(year), yearStart(year + 1));
      const kept = selectPositions(year, rule, positions, timesPerDay);
      for (const [day, indices] of kept) picks.set(dayKey(day), indices);
      return [...kept.keys()];
    });
    return { days, picksOn: (day) => picks.get(dayKey(day)) ?? [] };
  });
}

/** A key that is the same for a given date in all years that have the same `yearKind`. */
function dayKey(day: number): number {
  const year = yearOf(day);
  return yearKind(year) * 366 + day - yearStart(year);
}

/** Applies BYSETPOS to a year. Maps each selected day to the indices of its selected times. */
function selectPositions(year: number, rule: Recurrence, positions: number[], timesPerDay: number) {
  const periods = periodsOf(rule);
  const kept = new Map<number, number[]>();
  for (const period of range(periods.of(yearStart(year)), periods.of(yearStart(year + 1) - 1))) {
    const days = matchesIn(rule, periods.firstDay(period), periods.firstDay(period + 1));
    for (const index of pickedIndices(positions, days.length * timesPerDay)) {
      const day = days[Math.floor(index / timesPerDay)] as number;
      if (yearOf(day) !== year) continue;
      if (!kept.has(day)) kept.set(day, []);
      kept.get(day)?.push(index % timesPerDay);
    }
  }
  return kept;
}

function matchesIn(rule: Recurrence, start: number, end: number): number[] {
  return range(start, end - 1).filter((day) => matches(rule, day));
}

function matches(rule: Recurrence, day: number): boolean {
  const { year, month, date } = dateOf(day);
  const inMonth = [date, monthLength(year, month)] as const;
  const inYear = [day - yearStart(year) + 1, yearStart(year + 1) - yearStart(year)] as const;
  const numbering = rule.unit === 'year' && !rule.months ? inYear : inMonth;
  return (
    (rule.months?.includes(month) ?? true) &&
    (!rule.dates || isAt(rule.dates, ...inMonth)) &&
    (!rule.yearDays || isAt(rule.yearDays, ...inYear)) &&
    (!rule.weeks || isAt(rule.weeks, ...weekNumber(day, rule.weekStart))) &&
    (rule.weekdays?.some((weekday) => isWeekday(weekday, day, ...numbering)) ?? true) &&
    (rule.anniversaries?.some((on) => on.month === month && isAt([on.date], ...inMonth)) ?? true)
  );
}

function isAt(positions: number[], position: number, length: number): boolean {
  return positions.includes(position) || positions.includes(position - length - 1);
}

/** As in ISO 8601, a week belongs to the year that contains its fourth day. */
function weekNumber(day: number, weekStart: number): [week: number, weeksInYear: number] {
  const fourth = day - mod(weekdayOf(day) - weekStart, 7) + 3;
  const year = yearOf(fourth);
  const week = Math.floor((fourth - yearStart(year)) / 7) + 1;
  return [week, week + Math.floor((yearStart(year + 1) - 1 - fourth) / 7)];
}
