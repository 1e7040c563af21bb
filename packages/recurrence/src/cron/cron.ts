import { didYouMean } from '@duly/errors';
import { BoundedCache } from '../bounded-cache.ts';
import { type DaySet, daysOfYears, intersectDays } from '../series/day-set.ts';
import { CombinedTimes } from '../series/times.ts';
import { WEEKDAYS, yearStart } from '../time/civil.ts';
import { refuse } from '../when/refusal.ts';
import { cronDays, type DayFields, readDates, readWeekdays } from './day-fields.ts';
import { HOURS, MINUTES, MONTH, readField, SECONDS, YEARS } from './field.ts';

/** A parsed cron rule. */
export interface Cron extends DayFields {
  /** The fields as written, in lower case: 5, 6 or 7 of them. */
  fields: string[];
  seconds: number[];
  minutes: number[];
  hours: number[];
  years: number[] | undefined;
  /** Whether both day fields must match. If false, a match in either field is enough. */
  both: boolean;
  /** True if the minute and hour are specific, so clock changes must not skip or repeat runs. */
  isTimeOfDayRule: boolean;
  /** Set for `cron(…)`, which has no seconds. `fields` then holds the equivalent Duly rule. */
  isEventBridge?: true;
  days: DaySet;
  times: CombinedTimes;
}

/** The schedule's options that affect the meaning of a cron rule. */
export interface CronContext {
  id: string | undefined;
  both: boolean;
}

export const DESCRIPTORS: ReadonlyMap<string, string> = new Map([
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
  ['@monthly', '0 0 1 * *'],
  ['@weekly', '0 0 * * 0'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@hourly', '0 * * * *'],
  ['@minutely', '* * * * *'],
  ...WEEKDAYS.map((name, index) => [`@${name.toLowerCase()}`, `0 0 * * ${index}`] as const),
]);

/** Matches an `H` in a cron rule, but not the letter in a name such as THU or MARCH. */
export const HASHED = /(?<![a-z0-9])h(?![a-z])/i;

// Rules that differ only in their times share the work of finding their days.
const dayCache = new BoundedCache<DayFields & Pick<Cron, 'years' | 'days'>>({ max: 4000 });

/** Parses a cron rule or a descriptor. The text must be cleaned and in lower case. */
export function parseCron(text: string, { id, both }: CronContext): Cron {
  const fields = splitFields(text.startsWith('@') ? expand(text) : text);
  const [second = '', minute = '', hour = '', ...dayFields] =
    fields.length === 5 ? ['0', ...fields] : fields;
  const seconds = readField(SECONDS, second, id);
  const minutes = readField(MINUTES, minute, id);
  const hours = readField(HOURS, hour, id);
  const dayText = dayFields.join(' ');
  const key = `${both} ${dayText}\n${HASHED.test(dayText) ? JSON.stringify(id) : ''}`;
  const { dates, months, weekdays, years, days } = dayCache.getOrCreate(key, () =>
    readDayFields(dayFields, id, both),
  );
  const isTimeOfDayRule = !/^[*?]/.test(minute) && !/^[*?]/.test(hour);
  const times = new CombinedTimes(hours, minutes, seconds);
  return {
    fields,
    seconds,
    minutes,
    hours,
    dates,
    months,
    weekdays,
    years,
    both,
    isTimeOfDayRule,
    days,
    times,
  };
}

function expand(descriptor: string): string {
  const known = [...DESCRIPTORS.keys(), '@reboot', '@every'];
  const [word = '', ...rest] = descriptor.split(' ');
  if (rest.length > 0 && known.includes(word)) refuse(`Nothing may follow ${word}.`);
  return (
    DESCRIPTORS.get(descriptor) ??
    refuse(
      `There is no such descriptor.${didYouMean(word, known) || ` They are ${known.join(', ')}.`}`,
    )
  );
}

function splitFields(text: string): string[] {
  const fields = text.replace(/ ?, ?/g, ',').replaceAll(' - ', '-').split(' ');
  if (fields.length >= 5 && fields.length <= 7) return fields;
  return refuse(
    'A cron rule has 5 fields (minute, hour, day of month, month, day of week), 6 with seconds ' +
      `first or 7 with a year last, but this has ${fields.length}.`,
  );
}

function readDayFields(texts: string[], id: string | undefined, both: boolean) {
  const [date = '', month = '', weekday = '', year = '*'] = texts;
  if (/^(19|2\d)\d\d/.test(weekday)) refuse('A year needs 7 fields, so put the seconds first.');
  const fields = {
    dates: readDates(date, id),
    months: readField(MONTH, month, id),
    weekdays: readWeekdays(weekday, id),
  };
  const years = year === '*' || year === '?' ? undefined : readField(YEARS, year, id);
  const yearly = cronDays(fields, both);
  const days = years ? intersectDays(daysOfYears(years), yearly) : yearly;
  const isNeverDue = years
    ? days.first(yearStart(YEARS.min), yearStart(YEARS.max + 1)) === Infinity
    : yearly.isEmpty();
  if (isNeverDue) {
    refuse('It can never be due, because no such day exists. For the last day of a month, use L.');
  }
  return { ...fields, years, days };
}

/**
 * Returns the `days` option that preserves the meaning of a crontab line. In cron, both day fields
 * must match if either begins with `*`. Returns undefined if Duly's default means the same.
 */
export function crontabDays(when: string): 'both' | undefined {
  const fields = when
    .trim()
    .replace(/^(CRON_)?TZ=\S*\s+/i, '')
    .split(/\s+/);
  if (fields.length < 5) return undefined;
  const [date = '', , weekday = ''] = fields.slice(fields.length === 5 ? 2 : 3);
  if ([date, weekday].some((field) => field === '*' || field === '?')) return undefined;
  return date.startsWith('*') || weekday.startsWith('*') ? 'both' : undefined;
}
