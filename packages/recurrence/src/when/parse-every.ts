import { DulyError, didYouMean } from '@duly/errors';
import { parsePhrase } from '../rrule/parse-phrase.ts';
import type { Recurrence } from '../rrule/recurrence.ts';
import { MIN_PERIOD } from '../series/rate.ts';
import { WEEKDAYS } from '../time/civil.ts';
import { parseDuration, UNITS } from '../time/duration.ts';
import { refuse } from './refusal.ts';

export type EveryRule =
  | { kind: 'rate'; period: number }
  | { kind: 'delay'; min: number; max: number }
  | { kind: 'recurrence'; rule: Recurrence };

const WORDS = [
  ...['second', 'minute', 'hour', 'day', 'week', 'month', 'year', 'weekday', 'weekend'],
  ...WEEKDAYS.map((name) => name.toLowerCase()),
];
const EXAMPLES = '"every 90s", "every 5m after finish" or "every 2 weeks on mon at 09:00"';

/** Parses the cleaned, lower-case text after "every": a rate, a delay or a calendar phrase. */
export function parseEvery(text: string): EveryRule {
  if (text === '') refuse(`Say how often, as in ${EXAMPLES}.`);
  const body = text.replace(/ after finish$/, '');
  if (/ after\b/.test(body)) refuse('Write a delay after each run as in "every 5m after finish".');
  const [, low, high] = /^([\d.].*?) to ([\d.].*)$/.exec(body) ?? [];
  const hasClause = / (on|at)( |$)/.test(body);
  if (low && high && !hasClause) return readRandomDelay(low, high);
  if (body !== text) {
    const delay = readPeriod(body, 'The delay');
    return { kind: 'delay', min: delay, max: delay };
  }
  const rule = parsePhrase(text);
  if (rule) return { kind: 'recurrence', rule };
  const [, word = ''] = /^[\d.]* ?([a-z]*)/.exec(text) ?? [];
  if (!UNITS.has(word) && (hasClause || /^[a-z]/.test(text))) {
    refuse(`Write it as in ${EXAMPLES}.${WORDS.includes(word) ? '' : didYouMean(word, WORDS)}`);
  }
  if (hasClause) {
    refuse(
      '"on" and "at" go with whole days, weeks, months and years. For a minute of each hour, ' +
        'use a cron rule such as "15 * * * *".',
    );
  }
  return { kind: 'rate', period: readPeriod(text, 'The period') };
}

function readRandomDelay(low: string, high: string): EveryRule {
  // In "1 to 5 minutes", the unit applies to both numbers.
  const unit = /^[\d.]+$/.test(low) ? (/^[\d.]+( ?[a-z]+)$/.exec(high)?.[1] ?? '') : '';
  const min = readPeriod(low + unit, 'The shortest delay');
  const max = readPeriod(high, 'The longest delay');
  return min <= max ? { kind: 'delay', min, max } : refuse('Put the shorter delay first.');
}

function readPeriod(text: string, name: string): number {
  let period: number;
  try {
    period = parseDuration(/^[a-z]/.test(text) ? `1 ${text}` : text, name);
  } catch (error) {
    if (error instanceof DulyError)
      refuse(error.message.replace('in milliseconds or as text ', ''));
    throw error;
  }
  if (period >= MIN_PERIOD) return period;
  return refuse(`${name} must be at least ${MIN_PERIOD} ms, but is ${period} ms.`);
}
