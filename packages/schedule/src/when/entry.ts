import { didYouMean } from '@duly/errors';
import { BoundedCache } from '../bounded-cache.ts';
import { type Cron, type CronContext, DESCRIPTORS, HASHED, parseCron } from '../cron/cron.ts';
import { cleanText } from '../pasted-text.ts';
import { LOOKS_LIKE_RRULE, parseRrule } from '../recurrence/rrule.ts';
import { readDate, readTime, type WrittenDate } from '../time/date-text.ts';
import { checkTimezone } from '../time/zone-name.ts';
import { type EveryEntry, parseEvery } from './every-text.ts';
import { refuse } from './refusal.ts';

type Form =
  | EveryEntry
  | { kind: 'cron'; cron: Cron }
  | { kind: 'once'; date: WrittenDate }
  | { kind: 'custom'; name: string }
  | { kind: 'reboot' };

/** One text of `when`, parsed. It is shared between schedules, so it is never changed. */
export type Entry = Form & { timezone?: string; hashed?: true };

/** A cron rule with `H` differs from schedule to schedule, so only its clean text is shared. */
type Shared = (Form | { kind: 'hashed'; text: string }) & { timezone?: string };

const FORMS =
  'Give a cron rule such as "0 9 * * MON-FRI", a descriptor such as "@daily", "every 90s", ' +
  '"every day at 09:00", "at 2027-01-31T09:00", an RRULE or "rule NAME".';
const MAX_NAME = 200;

const withEitherDay = new BoundedCache<string, Shared>(5000);
const withBothDays = new BoundedCache<string, Shared>(5000);

export function parseEntry(text: string, context: CronContext): Entry {
  const cache = context.both ? withBothDays : withEitherDay;
  const entry = cache.get(text, () => readEntry(cleanText(text), context));
  if (entry.kind !== 'hashed') return entry;
  const cron = parseCron(entry.text, context);
  return { kind: 'cron', cron, timezone: entry.timezone, hashed: true };
}

function readEntry(text: string, context: CronContext): Shared {
  const [prefix, zone, rule = ''] = /^(?:CRON_)?TZ ?= ?(\S*) ?(.*)$/i.exec(text) ?? [];
  if (prefix === undefined) return readForm(text, context);
  if (!zone || !rule) refuse('Give a zone and then a rule, as in "CRON_TZ=Asia/Tokyo 0 6 * * *".');
  const timezone = checkTimezone(zone);
  const form = readForm(cleanText(rule), context);
  return { ...form, timezone: form.timezone ?? timezone };
}

function readForm(written: string, context: CronContext): Shared {
  const text = written.toLowerCase();
  if (text === '') refuse(`It is empty. ${FORMS}`);
  if (text === '@reboot') return { kind: 'reboot' };
  const [word = ''] = text.split(' ', 1);
  const rest = text.slice(word.length + 1);
  if (word === 'every' || word === '@every') return parseEvery(rest);
  if (word === 'at') return { kind: 'once', date: readOnce(rest) };
  if (word === 'rule') return { kind: 'custom', name: readName(written.slice(word.length + 1)) };
  if (LOOKS_LIKE_RRULE.test(text)) return { kind: 'recurrence', ...parseRrule(written) };
  if (/^[a-z]{2}/.test(word)) {
    const hint = didYouMean(word, ['every', 'rule', ...DESCRIPTORS.keys()]);
    refuse(`It is not a rule.${hint || ` ${FORMS}`}`);
  }
  if (typeof readDate(text) !== 'string') refuse(`For one time, write "at ${written}".`);
  if (/^\d+ ?[a-z]+$/.test(text)) refuse(`For a rate, write "every ${written}".`);
  if (HASHED.test(text)) return { kind: 'hashed', text };
  return { kind: 'cron', cron: parseCron(text, context) };
}

function readOnce(text: string): WrittenDate {
  const date = readDate(text);
  if (typeof date !== 'string') return date;
  if (typeof readTime(text) === 'string') refuse(date);
  return refuse(`It needs a date, as in "at 2027-01-31T09:00", or write "every day at ${text}".`);
}

function readName(name: string): string {
  if (/^\S+$/.test(name) && name.length <= MAX_NAME) return name;
  return refuse(`"rule" takes the name of a custom rule: up to ${MAX_NAME} characters, no blanks.`);
}
