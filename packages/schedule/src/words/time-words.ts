import { CombinedTimes, range } from '../slots/times.ts';
import { DAY, dateOf, HOUR, MINUTE, MONTHS, mod, SECOND } from '../time/civil.ts';
import { splitDuration } from '../time/duration.ts';
import { cityOf } from '../time/zone-name.ts';
import { everyWords, listWords, numberedWords, runsOf } from './lists.ts';

const UNIT_NAMES: Record<string, string> = {
  d: 'day',
  h: 'hour',
  m: 'minute',
  s: 'second',
  ms: 'millisecond',
};
const MOST_LISTED = 6;

/** "1 hour 30 minutes". Days are given as hours, because a day in `when` follows the wall clock. */
export function durationWords(ms: number): string {
  if (ms > MINUTE && ms < 2 * MINUTE && ms % SECOND === 0) return `${ms / SECOND} seconds`;
  if (ms > HOUR && ms < 2 * HOUR && ms % MINUTE === 0) return `${ms / MINUTE} minutes`;
  const hours = Math.floor(ms / DAY) * 24;
  const amounts = new Map(hours > 0 ? [['h', hours]] : []);
  for (const [amount, unit] of splitDuration(ms % DAY)) {
    amounts.set(unit, amount + (amounts.get(unit) ?? 0));
  }
  return [...amounts]
    .map(([unit, amount]) => `${amount} ${UNIT_NAMES[unit]}${amount === 1 ? '' : 's'}`)
    .join(' ');
}

/** "09:00" or "18:30:59", from seconds since midnight. */
export function clockWords(second: number): string {
  const parts = [Math.floor(second / 3600), Math.floor(second / 60) % 60, second % 60];
  const shown = second % 60 === 0 ? parts.slice(0, 2) : parts;
  return shown.map((part) => String(part).padStart(2, '0')).join(':');
}

export function dateWords(wall: number): string {
  const { year, month, date } = dateOf(Math.floor(wall / DAY));
  return `${date} ${MONTHS[month - 1]} ${year}`;
}

/** "31 January 2027 at 09:00". */
export function wallWords(wall: number): string {
  return `${dateWords(wall)} at ${clockWords(Math.floor(mod(wall, DAY) / SECOND))}`;
}

/** "Berlin time". A zone that is not a place keeps its name. */
export function zoneWords(name: string): string {
  if (/^(Etc\/)?(UTC|GMT)$/i.test(name)) return 'UTC';
  if (!name.includes('/') || /^Etc\//i.test(name)) return name;
  return `${cityOf(name).replaceAll('_', ' ')} time`;
}

/** Each of the hours with each of the minutes and seconds. */
export function timesWords(hours: number[], minutes: number[], seconds: number[]): string {
  const times = new CombinedTimes(hours, minutes, seconds);
  const hourStep = stepOf(hours, 24);
  const isOnTheMinute = seconds.length === 1 && seconds[0] === 0;
  if (isOnTheMinute && minutes.length === 1 && hourStep && hours.length > 3) {
    return everyWords(hourStep, 'hour') + (minutes[0] === 0 ? '' : ` at minute ${minutes[0]}`);
  }
  const listed = (indices: number[]) => indices.map((index) => clockWords(times.at(index)));
  const isHourly = times.size === hours.length;
  if (isHourly && hours.length > 3 && runsOf(hours).length === 1) {
    return `every hour from ${listed([0, times.size - 1]).join(' to ')}`;
  }
  if (isHourly || times.size <= MOST_LISTED)
    return `at ${listWords(listed(range(0, times.size - 1)))}`;

  const inHour = withinHourWords(minutes, seconds, isOnTheMinute);
  if (hours.length < 24) return `${inHour}, ${hoursWords(hours)}`;
  return stepOf(minutes, 60) ? inHour : `${inHour} of every hour`;
}

function withinHourWords(minutes: number[], seconds: number[], isOnTheMinute: boolean): string {
  const minuteStep = stepOf(minutes, 60);
  const inMinutes = minuteStep
    ? everyWords(minuteStep, 'minute')
    : numberedWords('minute', minutes);
  if (isOnTheMinute) return minuteStep ? inMinutes : `at ${inMinutes}`;
  const secondStep = stepOf(seconds, 60);
  if (!secondStep) {
    return `at ${numberedWords('second', seconds)}${(minuteStep ?? 1) > 1 ? ',' : ' of'} ${inMinutes}`;
  }
  const often = everyWords(secondStep, 'second');
  if (minuteStep === 1) return often;
  return minuteStep ? `${often} for a minute, ${inMinutes}` : `${often} in ${inMinutes}`;
}

/** "from 09:00 to 17:59". */
export function hoursWords(hours: number[]): string {
  const spans = runsOf(hours).map(([from, to]) => [from * 3600, to * 3600 + 59 * 60]);
  return `from ${listWords(spans.map((span) => span.map(clockWords).join(' to ')))}`;
}

/** The distance between values that begin at 0 and go evenly round the whole `cycle`. */
function stepOf(values: number[], cycle: number): number | undefined {
  const step = cycle / values.length;
  return values.length > 1 && values.every((value, index) => value === index * step)
    ? step
    : undefined;
}
