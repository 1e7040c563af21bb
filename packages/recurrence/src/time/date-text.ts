import { cleanText } from '../pasted-text.ts';
import { DAY, dayOf, FIRST_YEAR, HOUR, MINUTE, monthLength, SECOND } from './civil.ts';
import type { Zone } from './zone.ts';

/** A date as the user wrote it. Unless it has a UTC `offset`, it needs a zone to be an instant. */
export interface WrittenDate {
  wall: number;
  hasTime: boolean;
  offset: number | undefined;
}

const EXTENDED = /^(\d{4})([-/])(\d\d?)\2(\d\d?)(?:(?:t| at |,? )(.+))?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:t(\d\d)(\d\d)(\d\d)(z?))?$/;
const OFFSET = / ?(?:z|utc|gmt|([+-])(\d\d)(?::?(\d\d))?)$/;
const TIME = /^(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)? ?(?:([ap])\.?m\.?)?$/;
const MAX_LENGTH = 100;

/** Parses an ISO 8601 date, with or without a time. On failure, returns the reason as a string. */
export function readDate(raw: string): WrittenDate | string {
  const text = cleanText(raw.slice(0, MAX_LENGTH))
    .toLowerCase()
    .replace(
      COMPACT,
      (_, y, m, d, h, min, s, z) => `${y}-${m}-${d}${h ? `t${h}:${min}:${s}${z}` : ''}`,
    );
  const found = raw.length > MAX_LENGTH ? null : EXTENDED.exec(text);
  if (!found) {
    return /^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b/.test(text)
      ? 'The order of day and month is ambiguous, so write the year first: YYYY-MM-DD.'
      : 'Write it as 2027-01-31, 2027-01-31T09:00 or 2027-01-31T09:00:00+01:00.';
  }
  const [year, month, date] = [Number(found[1]), Number(found[3]), Number(found[4])];
  if (year < FIRST_YEAR) return `The year must be ${FIRST_YEAR} or later.`;
  if (month < 1 || month > 12) return `The month must be from 1 to 12, but is ${month}.`;
  const length = monthLength(year, month);
  if (date < 1 || date > length) return `The day must be from 1 to ${length}, but is ${date}.`;
  const midnight = dayOf(year, month, date) * DAY;
  if (found[5] === undefined) return { wall: midnight, hasTime: false, offset: undefined };

  const [suffix = '', sign, hours = 0, minutes = 0] = OFFSET.exec(found[5]) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) return 'The offset must be within ±23:59.';
  const time = readTime(found[5].slice(0, found[5].length - suffix.length));
  if (typeof time === 'string') return time;
  const offset = (Number(hours) * HOUR + Number(minutes) * MINUTE) * (sign === '-' ? -1 : 1);
  return { wall: midnight + time, hasTime: true, offset: suffix === '' ? undefined : offset };
}

/** Parses a lower-case time into milliseconds since midnight. On failure, returns the reason. */
export function readTime(text: string): number | string {
  if (text === 'midnight') return 0;
  if (text === 'noon') return 12 * HOUR;
  const found = TIME.exec(text);
  if (!found) {
    const hasZone = /^\d.* (?:[a-z]+\/[a-z]|(?:utc|gmt|[a-z]{2,3}t)$)/.test(text);
    return `Write a time as 09:00, 18:30:59 or 9am.${hasZone ? ' A zone goes in timezone.' : ''}`;
  }
  const [hour, minute, second] = [Number(found[1]), Number(found[2] ?? 0), Number(found[3] ?? 0)];
  const half = found[5];
  if (half && (hour < 1 || hour > 12)) {
    return `With am or pm the hour must be from 1 to 12, but is ${hour}.`;
  }
  if (hour > 23) return `The hour must be from 0 to 23, but is ${hour}.`;
  if (minute > 59) return `The minute must be from 0 to 59, but is ${minute}.`;
  if (second > 59) return `The second must be from 0 to 59, but is ${second}.`;
  const hours = half ? (hour % 12) + (half === 'p' ? 12 : 0) : hour;
  const ms = Number((found[4] ?? '').padEnd(3, '0').slice(0, 3));
  return hours * HOUR + minute * MINUTE + second * SECOND + ms;
}

/** The instant at which a date begins. `zone` applies unless the date has its own offset. */
export function startOf({ wall, offset }: WrittenDate, zone: Zone): number {
  return offset === undefined ? zone.instantAt(wall) : wall - offset;
}

/** Like `startOf`, but for a date with no time it returns the last millisecond of the day. */
export function endOf(date: WrittenDate, zone: Zone): number {
  return date.hasTime ? startOf(date, zone) : zone.instantAt(date.wall + DAY) - 1;
}
