import { monthsWarning } from '../time/duration-warnings.ts';
import type { Translation } from './translation.ts';

const NUMBERS = 'zero one two three four five six seven eight nine ten eleven twelve'.split(' ');
const NUMBER_WORD = new RegExp(`\\b(an?|${NUMBERS.join('|')})\\b`, 'g');
const ADVERBS = { daily: 'day', weekly: 'week', monthly: 'month', yearly: 'year' };

/**
 * Translates texts such as `1.5 minutes`, `one hour` and `daily at 9am`. The results are only
 * suggested, because a duration could mean either a rate or a single delay.
 */
export function fromPlainWords(written: string): Translation | undefined {
  const [, adverb, clauses] =
    /^(daily|weekly|monthly|yearly) (.+)$/.exec(written.toLowerCase()) ?? [];
  if (adverb) {
    const when = `every ${ADVERBS[adverb as keyof typeof ADVERBS]} ${clauses}`;
    return { dialect: 'a calendar phrase in other words', when, isCertain: false };
  }
  if (/^[Ee]very \d+ ?M (on|at) /.test(written)) {
    const when = written.replace(/ ?M /, ' months ');
    return { dialect: 'a rule in months, but "M" means minutes', when, isCertain: false };
  }
  if (/^\d+$/.test(written)) {
    const dialect = "a number of milliseconds, as in BullMQ's every";
    return { dialect, when: `every ${written}ms`, isCertain: false };
  }
  const text = written
    .toLowerCase()
    .replace(/^(every|each|in) /, '')
    .replace(NUMBER_WORD, (word) => String(NUMBERS.includes(word) ? NUMBERS.indexOf(word) : 1));
  if (!/^[\d.]+ ?[a-z]/.test(text) && !/^each /i.test(written)) return undefined;
  return {
    dialect: "an interval in words, as Agenda's human-interval reads it",
    when: `every ${text}`,
    isCertain: false,
    note: /^in /i.test(written)
      ? 'For a single run, enqueue the job with a delay.'
      : monthsWarning(written)[0],
  };
}
