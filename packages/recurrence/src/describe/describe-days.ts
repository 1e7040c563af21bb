import type { Dates, Weekday } from '../cron/day-fields.ts';
import { sortedSet } from '../series/times.ts';
import { MONTHS, WEEKDAYS } from '../time/civil.ts';
import { describeNumbered, describeRanges, joinList, ordinal } from './lists.ts';

/** For example "Monday to Friday" or "the third Friday of the month", where `period` is "month". */
export function describeWeekdays(weekdays: Weekday[], period: string, joiner = 'and'): string {
  const plain = weekdays.filter(({ nth }) => nth === undefined).map(({ weekday }) => weekday || 7);
  const numbered = weekdays.flatMap(({ weekday, nth }) =>
    nth === undefined ? [] : [`the ${ordinal(nth)} ${WEEKDAYS[weekday]}`],
  );
  const ranges = describeRanges(sortedSet(plain), (day) => WEEKDAYS[day % 7] as string);
  return (
    joinList([...ranges, ...numbered], joiner) + (numbered.length > 0 ? ` of the ${period}` : '')
  );
}

/** Like `describeWeekdays`, but adds "on" in front unless the days are a single range. */
export function describeOnWeekdays(weekdays: Weekday[], period: string): string {
  const words = describeWeekdays(weekdays, period);
  return /^\w+ to \w+$/.test(words) ? words : `on ${words}`;
}

/** For example "days 1 and 15 and the last day". A negative position counts from the end. */
export function describePositions(unit: string, positions: number[]): string {
  const forward = positions.filter((position) => position > 0);
  const backward = positions.filter((position) => position < 0);
  const items = backward.map((position) => `the ${ordinal(position)} ${unit}`);
  return joinList(forward.length > 0 ? [describeNumbered(unit, forward), ...items] : items);
}

export function describeDates({ exact, nearest }: Dates): string {
  const moved = nearest.map((date) =>
    date === -1 ? 'the last weekday' : `the weekday nearest ${describePositions('day', [date])}`,
  );
  const items = exact.length > 0 ? [describePositions('day', exact), ...moved] : moved;
  return `on ${joinList(items)} of the month`;
}

export function describeMonths(months: number[]): string {
  return `in ${joinList(describeRanges(months, (month) => MONTHS[month - 1] as string))}`;
}
