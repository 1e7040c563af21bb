import { counted } from '@duly/errors';
import { CombinedTimes, range } from '../series/times.ts';
import { DAY, dateOf, HOUR, MINUTE, MONTHS, mod, SECOND } from '../time/civil.ts';
import { splitDuration } from '../time/duration.ts';
import { cityOf } from '../time/zone-name.ts';
import { consecutiveRanges, describeEvery, describeNumbered, joinList } from './lists.ts';

const UNIT_NAMES: Record<string, string> = { m: 'minute', s: 'second', ms: 'millisecond' };
const MAX_LISTED_TIMES = 6;

/** For example "2 hours 30 minutes". It avoids days, which in `when` are calendar days. */
export function describeDuration(ms: number): string {
  if (ms > MINUTE && ms < 2 * MINUTE && ms % SECOND === 0) return `${ms / SECOND} seconds`;
  if (ms > HOUR && ms < 2 * HOUR && ms % MINUTE === 0) return `${ms / MINUTE} minutes`;
  const parts = splitDuration(ms % HOUR).map(([size, unit]) =>
    counted(size, `${UNIT_NAMES[unit]}`),
  );
  if (ms >= HOUR) parts.unshift(counted(Math.floor(ms / HOUR), 'hour'));
  return parts.join(' ');
}

/** Formats seconds since midnight as "09:00" or "18:30:59". */
export function formatClock(second: number): string {
  const parts = [Math.floor(second / 3600), Math.floor(second / 60) % 60, second % 60];
  const shown = second % 60 === 0 ? parts.slice(0, 2) : parts;
  return shown.map((part) => String(part).padStart(2, '0')).join(':');
}

export function formatDate(wall: number): string {
  const { year, month, date } = dateOf(Math.floor(wall / DAY));
  return `${date} ${MONTHS[month - 1]} ${year}`;
}

/** For example "31 January 2027 at 09:00". */
export function formatWallTime(wall: number): string {
  return `${formatDate(wall)} at ${formatClock(Math.floor(mod(wall, DAY) / SECOND))}`;
}

/** For example "Berlin time". A zone that is not named after a place keeps its name. */
export function describeZone(name: string): string {
  if (/^(Etc\/)?(UTC|GMT)$/i.test(name)) return 'UTC';
  if (!name.includes('/') || /^Etc\//i.test(name)) return name;
  return `${cityOf(name).replaceAll('_', ' ')} time`;
}

/** Describes every combination of the hours, minutes and seconds, as briefly as possible. */
export function describeTimes(hours: number[], minutes: number[], seconds: number[]): string {
  const times = new CombinedTimes(hours, minutes, seconds);
  const hourStep = stepOf(hours, 24);
  const isOnTheMinute = seconds.length === 1 && seconds[0] === 0;
  if (isOnTheMinute && minutes.length === 1 && hourStep && hours.length > 3) {
    return describeEvery(hourStep, 'hour') + (minutes[0] === 0 ? '' : ` at minute ${minutes[0]}`);
  }
  const listed = (indices: number[]) => indices.map((index) => formatClock(times.at(index)));
  const isHourly = times.size === hours.length;
  if (isHourly && hours.length > 3 && consecutiveRanges(hours).length === 1) {
    return `every hour from ${listed([0, times.size - 1]).join(' to ')}`;
  }
  if (isHourly || times.size <= MAX_LISTED_TIMES)
    return `at ${joinList(listed(range(0, times.size - 1)))}`;

  const inHour = describeWithinHour(minutes, seconds, isOnTheMinute);
  if (hours.length < 24) return `${inHour}, ${describeHours(hours)}`;
  return stepOf(minutes, 60) ? inHour : `${inHour} of every hour`;
}

function describeWithinHour(minutes: number[], seconds: number[], isOnTheMinute: boolean): string {
  const minuteStep = stepOf(minutes, 60);
  const inMinutes = minuteStep
    ? describeEvery(minuteStep, 'minute')
    : describeNumbered('minute', minutes);
  if (isOnTheMinute) return minuteStep ? inMinutes : `at ${inMinutes}`;
  const secondStep = stepOf(seconds, 60);
  if (!secondStep) {
    return `at ${describeNumbered('second', seconds)}${(minuteStep ?? 1) > 1 ? ',' : ' of'} ${inMinutes}`;
  }
  const often = describeEvery(secondStep, 'second');
  if (minuteStep === 1) return often;
  return minuteStep ? `${often} for a minute, ${inMinutes}` : `${often} in ${inMinutes}`;
}

/** For example "from 09:00 to 17:59". */
export function describeHours(hours: number[]): string {
  const spans = consecutiveRanges(hours).map(([from, to]) => [from * 3600, to * 3600 + 59 * 60]);
  return `from ${joinList(spans.map((span) => span.map(formatClock).join(' to ')))}`;
}

/** The step between `values`, if they start at 0 and are evenly spaced over the whole `cycle`. */
function stepOf(values: number[], cycle: number): number | undefined {
  const step = cycle / values.length;
  return values.length > 1 && values.every((value, index) => value === index * step)
    ? step
    : undefined;
}
