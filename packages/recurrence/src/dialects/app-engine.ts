import { range } from '../series/times.ts';
import { DAY, MINUTE, ORDINALS } from '../time/civil.ts';
import { readTime } from '../time/date-text.ts';
import { UNITS } from '../time/duration.ts';
import type { Translation } from './translation.ts';

const DIALECT = "Google App Engine's cron.yaml";
const MINUTES_PER_DAY = DAY / MINUTE;
const TIME = String.raw`(?:\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m)`;
const WITHOUT_AT = new RegExp(`^(every .*?[^,]) (${TIME}(?:, ?${TIME})*)$`);
const IN_MONTHS = /^(\S+)(?: ([a-z,]+))? of ([a-z,]+)(?: (\d\d?):(\d\d))?$/;
const WINDOW = /^every (\d+)? ?([a-z]+) (?:synchronized|(?:from|between) (.+) (?:to|and) (.+))$/;

/** Translates `every day 00:00`, `2nd,third mon of march 17:00` and `1,15 of month 09:00`. */
export function fromAppEngine(written: string): Translation | undefined {
  const text = written.toLowerCase();
  const found = IN_MONTHS.exec(text.replace(/ ?, ?/g, ',').replace(/^(\S+ \S+)( \S+:)/, addMonth));
  if (!found) {
    const [, days, times] = WITHOUT_AT.exec(text) ?? [];
    if (days === undefined || / (at|from|between)( |$)/.test(days)) return undefined;
    return { dialect: DIALECT, when: `${days} at ${times}`, isCertain: true, isRecognized: true };
  }
  const [, positions = '', weekdays, months, hour = '0', minute = '0'] = found;
  const isAnyDay = weekdays === undefined || weekdays === 'day';
  const fields = [
    Number(minute),
    Number(hour),
    isAnyDay && positions !== 'every' ? positions.split(',').map(numberOf).join() : '*',
    months === 'month' ? '*' : months,
    isAnyDay ? '*' : nthWeekdays(positions, weekdays),
  ];
  return { dialect: DIALECT, when: fields.join(' '), isCertain: found[4] !== undefined };
}

/** Inserts the "of month" that a text such as `1st,third monday 04:00` omits. */
function addMonth(whole: string, days: string, time: string): string {
  return days.startsWith('every') || days.endsWith(' of') ? whole : `${days} of month${time}`;
}

function numberOf(position: string): string {
  if (ORDINALS.includes(position)) return String(ORDINALS.indexOf(position) + 1);
  return position === 'last' ? 'L' : position.replace(/(?<=\d)(st|nd|rd|th)$/, '');
}

function nthWeekdays(positions: string, weekdays: string): string {
  if (positions === 'every') return weekdays;
  const names = weekdays.split(',');
  return positions
    .split(',')
    .flatMap((position) => names.map((name) => `${name}#${numberOf(position)}`))
    .join();
}

/** Translates `every 5 minutes from 10:00 to 14:00`. This may need a list, so is only suggested. */
export function fromTimeWindow(text: string): Translation | undefined {
  const [found, amount = '1', unit = '', from = '00:00', to = '23:59'] =
    WINDOW.exec(text.toLowerCase()) ?? [];
  const step = (Number(amount) * (UNITS.get(unit) ?? 0)) / MINUTE;
  const [start = 0, end = 0] = [from, to].map((time) => Number(readTime(time)) / MINUTE);
  if (!found || step < 1 || ![step, start, end].every(Number.isInteger)) return undefined;

  const minutesByHour = range(0, 23).map((): number[] => []);
  for (let at = start; at <= (end < start ? end + MINUTES_PER_DAY : end); at += step) {
    minutesByHour[Math.floor(at / 60) % 24]?.push(at % 60);
  }
  const hoursByMinutes = new Map<string, number[]>();
  for (const [hour, minutes] of minutesByHour.entries()) {
    minutes.sort((a, b) => a - b);
    const field = fieldOf(minutes, 60);
    if (field) hoursByMinutes.set(field, [...(hoursByMinutes.get(field) ?? []), hour]);
  }
  const rules = [...hoursByMinutes].map(([field, hours]) => `${field} ${fieldOf(hours, 24)} * * *`);
  return { dialect: DIALECT, when: rules.length > 1 ? rules : rules.join(), isCertain: false };
}

/** Formats ascending `values` as a cron field that has `size` possible values. */
function fieldOf(values: number[], size: number): string {
  const [first = 0, second = 0] = values;
  const step = second - first;
  const isEven = values.every((value, index) => value === first + index * step);
  if (values.length < 3 || !isEven) return values.join();
  const span = first === 0 && values.length * step >= size ? '*' : `${first}-${values.at(-1)}`;
  return step === 1 ? span : `${span}/${step}`;
}
