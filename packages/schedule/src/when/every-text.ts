import { DulyError, didYouMean } from '@duly/errors';
import { parsePhrase } from '../recurrence/phrase.ts';
import type { Recurrence } from '../recurrence/recurrence.ts';
import { MIN_PERIOD } from '../slots/rate.ts';
import { WEEKDAYS } from '../time/civil.ts';
import { parseDuration, UNITS } from '../time/duration.ts';
import { refuse } from './refusal.ts';

export type EveryEntry =
  | { kind: 'rate'; period: number }
  | { kind: 'rest'; min: number; max: number }
  | { kind: 'recurrence'; rule: Recurrence };

const WORDS = [
  ...['second', 'minute', 'hour', 'day', 'week', 'month', 'year', 'weekday', 'weekend'],
  ...WEEKDAYS.map((name) => name.toLowerCase()),
];
const EXAMPLES = '"every 90s", "every 5m after finish" or "every 2 weeks on mon at 09:00"';

/** Reads the clean, lower-case text that follows "every". */
export function parseEvery(text: string): EveryEntry {
  if (text === '') refuse(`Say how often, as in ${EXAMPLES}.`);
  const body = text.replace(/ after finish$/, '');
  if (/ after\b/.test(body)) refuse('Write a rest as in "every 5m after finish".');
  const [, low, high] = /^([\d.].*?) to ([\d.].*)$/.exec(body) ?? [];
  const hasClause = / (on|at)( |$)/.test(body);
  if (low && high && !hasClause) return readRandomRest(low, high);
  if (body !== text) {
    const rest = readPeriod(body, 'The rest');
    return { kind: 'rest', min: rest, max: rest };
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

function readRandomRest(low: string, high: string): EveryEntry {
  // In "1 to 5 minutes", one unit serves both ends.
  const unit = /^[\d.]+$/.test(low) ? (/^[\d.]+( ?[a-z]+)$/.exec(high)?.[1] ?? '') : '';
  const min = readPeriod(low + unit, 'The shortest rest');
  const max = readPeriod(high, 'The longest rest');
  return min <= max ? { kind: 'rest', min, max } : refuse('Put the shorter rest first.');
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
