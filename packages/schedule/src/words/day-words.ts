import type { Dates, Weekday } from '../cron/day-fields.ts';
import { sortedSet } from '../slots/times.ts';
import { MONTHS, WEEKDAYS } from '../time/civil.ts';
import { listWords, numberedWords, ordinalWords, runWords } from './lists.ts';

/** "Monday to Friday", "the third Friday of the month". `period` is what `nth` counts within. */
export function weekdaysWords(weekdays: Weekday[], period: string, joiner = 'and'): string {
  const plain = weekdays.filter(({ nth }) => nth === undefined).map(({ weekday }) => weekday || 7);
  const numbered = weekdays.flatMap(({ weekday, nth }) =>
    nth === undefined ? [] : [`the ${ordinalWords(nth)} ${WEEKDAYS[weekday]}`],
  );
  const items = [...runWords(sortedSet(plain), (day) => WEEKDAYS[day % 7] as string), ...numbered];
  return listWords(items, joiner) + (numbered.length > 0 ? ` of the ${period}` : '');
}

/** As `weekdaysWords`, after "on" unless it is one range. */
export function onWeekdaysWords(weekdays: Weekday[], period: string): string {
  const words = weekdaysWords(weekdays, period);
  return /^\w+ to \w+$/.test(words) ? words : `on ${words}`;
}

/** "days 1 and 15 and the last day". */
export function placesWords(unit: string, places: number[]): string {
  const forward = places.filter((place) => place > 0);
  const backward = places.filter((place) => place < 0);
  const items = backward.map((place) => `the ${ordinalWords(place)} ${unit}`);
  return listWords(forward.length > 0 ? [numberedWords(unit, forward), ...items] : items);
}

export function datesWords({ exact, nearest }: Dates): string {
  const moved = nearest.map((date) =>
    date === -1 ? 'the last weekday' : `the weekday nearest ${placesWords('day', [date])}`,
  );
  const items = exact.length > 0 ? [placesWords('day', exact), ...moved] : moved;
  return `on ${listWords(items)} of the month`;
}

export function monthsWords(months: number[]): string {
  return `in ${listWords(runWords(months, (month) => MONTHS[month - 1] as string))}`;
}
