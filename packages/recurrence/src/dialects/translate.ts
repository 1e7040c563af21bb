import { fromAppEngine, fromTimeWindow } from './app-engine.ts';
import { CRON_VARIANTS } from './cron-variants.ts';
import { fromBareEventBridge } from './eventbridge.ts';
import { fromIsoInterval } from './iso-interval.ts';
import { fromPlainWords } from './plain-words.ts';
import { fromSystemd } from './systemd.ts';
import type { Translation, Translator } from './translation.ts';

const TRANSLATORS: Translator[] = [
  withoutComment,
  fromBareEventBridge,
  fromTimeWindow,
  fromAppEngine,
  fromIsoInterval,
  fromSystemd,
  fromPlainWords,
  ...CRON_VARIANTS,
];

/**
 * Returns the possible translations of a text that is not valid in Duly's own syntax, best first.
 * Translators only match patterns, so the caller must check that a translation is a valid rule.
 */
export function translations(text: string): Translation[] {
  return TRANSLATORS.flatMap((translate) => translate(text) ?? []);
}

export function adviceFor({ dialect, when, note }: Translation): string {
  const form = `${typeof when === 'string' ? '' : 'the list '}${JSON.stringify(when)}`;
  return `It looks like ${dialect}. In Duly, write ${form}.${note ? ` ${note}` : ''}`;
}

/** Advice for texts whose dialect is recognizable, but which no translator can convert. */
const UNTRANSLATABLE: [pattern: RegExp, advice: string][] = [
  [
    /^R(-1|\d*)\/(\d{4}|P)/i,
    'It looks like an ISO 8601 repeating interval. Duly reads one that has a start and then ' +
      'either whole months or whole seconds, as in "R/2027-03-01T13:00:00Z/PT1H". For others, use an RRULE.',
  ],
  [
    /^every .* (from .* to|between .* and) /i,
    "It looks like a time window of Google App Engine's cron.yaml. In Duly, use a cron rule with " +
      'a range of hours, such as "*/5 10-13 * * *". For a first and last date, use startAt and endAt.',
  ],
  [
    /^OnCalendar ?=|\*-\*-/i,
    "It looks like a systemd timer's OnCalendar, but not in the form " +
      '"Mon..Fri *-*-* 04:00:00". Use that form, or a cron rule such as "0 4 * * MON-FRI".',
  ],
  [
    /^(\S+ ){4,5}\w+%\d/,
    'It looks like fugit\'s "%", which skips weeks. In Duly, write it as in "every 2 weeks on mon at 09:00".',
  ],
];

export function adviceForUntranslatable(text: string): string | undefined {
  return UNTRANSLATABLE.find(([pattern]) => pattern.test(text))?.[1];
}

function withoutComment(text: string): Translation | undefined {
  const [, rule, comment = ''] = /^(.+?) #(.*)$/.exec(text) ?? [];
  if (rule === undefined) return undefined;
  // "FRI #3" is more likely a mistyped "FRI#3" than a comment.
  const [, nth] = /^ ?([1-5l])(?: |$)/i.exec(comment) ?? [];
  if (nth === undefined || /^ \w+ [a-z]/i.test(comment) || !/^[\d*h].*\w$/i.test(rule)) {
    return { dialect: 'a rule with a comment', when: rule, isCertain: true, isRecognized: true };
  }
  return {
    dialect: 'a cron rule with a space before its "#"',
    when: `${rule}#${comment.trim()}`,
    isCertain: false,
    note: 'If that is a comment, remove it.',
  };
}
