import { DulyError, didYouMean, show } from '@duly/errors';
import { cleanText } from '../pasted-text.ts';
import { DAY, HOUR, MINUTE, SECOND } from './civil.ts';

/** Milliseconds, or text such as `'90s'`, `'1h30m'` and `'2 days'`. A day is 24 hours. */
export type Duration = number | string;

const SPELLINGS: [ms: number, words: string][] = [
  [7 * DAY, 'w wk wks week weeks'],
  [DAY, 'd day days'],
  [HOUR, 'h hr hrs hour hours'],
  [MINUTE, 'm min mins minute minutes'],
  [SECOND, 's sec secs second seconds'],
  [1, 'ms msec msecs millisecond milliseconds'],
];

/** The length of each unit in milliseconds, under each of its spellings. */
export const UNITS: ReadonlyMap<string, number> = new Map(
  SPELLINGS.flatMap(([ms, words]) => words.split(' ').map((word) => [word, ms] as const)),
);

const PRINTED = Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 });
export const MAX_DURATION = 365_000 * DAY;
const MAX_TEXT = 200;

/** Returns whole milliseconds, zero or more. The error for bad input names `field`. */
export function parseDuration(value: unknown, field: string): number {
  const ms = typeof value === 'string' ? readDuration(value) : value;
  if (typeof ms === 'number' && ms >= 0 && ms <= MAX_DURATION) return Math.round(ms) || 0;
  throw new DulyError(
    'INVALID_DURATION',
    `${field} must be a duration, in milliseconds or as text such as "90s", "1h30m" or ` +
      `"2 days", but is ${show(value)}.${hintFor(value, ms)}`,
  );
}

/** The shortest text that `parseDuration` reads back as `ms`, such as `'1h30m'`. */
export function formatDuration(ms: number): string {
  const text = splitDuration(Math.abs(ms))
    .map(([amount, unit]) => `${amount}${unit}`)
    .join('');
  return text === '' ? '0s' : `${ms < 0 ? '-' : ''}${text}`;
}

/** Formats a duration with only its two largest units, such as `3h12m`. */
export function roughDuration(ms: number): string {
  const rounded = ms < 10_000 ? ms : Math.round(ms / 1000) * 1000;
  return (formatDuration(rounded).match(/-?\d+[a-z]+/g) ?? []).slice(0, 2).join('');
}

/** Splits `ms` into days, hours and smaller units, and leaves out the amounts that are zero. */
export function splitDuration(ms: number): [amount: number, unit: string][] {
  let remaining = Math.round(ms);
  return PRINTED.flatMap(([unit, size]) => {
    const amount = Math.floor(remaining / size);
    remaining -= amount * size;
    return amount > 0 ? [[amount, unit] as [number, string]] : [];
  });
}

function readDuration(raw: string): number | undefined {
  if (raw.length > MAX_TEXT) return undefined;
  const text = cleanText(raw).toLowerCase();
  if (text === '0') return 0;
  const part = /(\d+(?:\.\d+)?|\.\d+) ?([a-z]+)(?:(?:,? and |, | )(?=[\d.]))?/y;
  let total = 0;
  do {
    const [, amount, word = ''] = part.exec(text) ?? [];
    const unit = UNITS.get(word);
    if (unit === undefined) return undefined;
    total += Number(amount) * unit;
  } while (part.lastIndex < text.length);
  return total;
}

function hintFor(value: unknown, ms: unknown): string {
  if (typeof ms === 'number' && ms > MAX_DURATION) return ' The longest is 365000 days.';
  const text = typeof value === 'string' ? cleanText(value.slice(0, MAX_TEXT)).toLowerCase() : '';
  if (text.startsWith('-') || (typeof ms === 'number' && ms < 0)) return ' It cannot be negative.';
  if (/^[\d.]+$/.test(text)) return ` Add a unit, as in "${text}s" or "${text}ms".`;
  const word = text.match(/[a-z]+/g)?.find((unit) => unit !== 'and' && !UNITS.has(unit));
  if (word === undefined) return '';
  if (/^(mo|mos|months?|y|yrs?|years?)$/.test(word)) {
    return ' Months and years differ in length, so give days.';
  }
  const hint = word.length > 3 ? didYouMean(word, UNITS.keys()) : '';
  return hint || ' The units are ms, s, m, h, d and w.';
}
