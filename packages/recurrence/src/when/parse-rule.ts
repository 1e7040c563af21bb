import { DulyError, didYouMean } from '@duly/errors';
import { BoundedCache } from '../bounded-cache.ts';
import { type Cron, type CronContext, DESCRIPTORS, HASHED, parseCron } from '../cron/cron.ts';
import { LOOKS_LIKE_EVENTBRIDGE, parseEventBridge } from '../dialects/eventbridge.ts';
import { adviceFor, adviceForUntranslatable, translations } from '../dialects/translate.ts';
import type { CalendarEvent } from '../icalendar/calendar-event.ts';
import { LOOKS_LIKE_CALENDAR } from '../icalendar/content-lines.ts';
import { parseCalendar } from '../icalendar/parse-calendar.ts';
import { cleanLines } from '../pasted-text.ts';
import { parseLoneRrule } from '../rrule/parse-rrule.ts';
import type { Recurrence } from '../rrule/recurrence.ts';
import { readDate, readTime, type WrittenDate } from '../time/date-text.ts';
import { checkTimezone } from '../time/zone-name.ts';
import { type EveryRule, parseEvery } from './parse-every.ts';
import { isAccepted, refuse, resultOrRefusal } from './refusal.ts';
import { MAX_LENGTH } from './when-text.ts';

type RuleForm =
  | EveryRule
  | { kind: 'cron'; cron: Cron }
  | { kind: 'calendar'; events: CalendarEvent[] }
  | { kind: 'once'; date: WrittenDate }
  | { kind: 'custom'; name: string }
  | { kind: 'reboot' };

interface RuleMetadata {
  timezone?: string;
  /** Version 0.1.0 refuses the text, so its processes cannot run a schedule that has it. */
  needsUpgrade?: true;
}

/** One parsed rule of `when`. Schedules share it through a cache, so it must not be changed. */
export type ParsedRule = RuleForm & RuleMetadata & { hashed?: true };

/** A cron rule with `H` depends on the schedule's id, so the cache holds only its cleaned text. */
type CachedRule = (RuleForm | { kind: 'hashed'; text: string }) & RuleMetadata;

const FORMS =
  'Give a cron rule such as "0 9 * * MON-FRI", a descriptor such as "@daily", "every 90s", ' +
  '"every day at 09:00", "at 2027-01-31T09:00", an RRULE or "rule NAME".';
const MAX_NAME = 200;
// A text can need two translations, for example a rule in another dialect that has a comment.
const MAX_TRANSLATIONS = 2;

const withEitherDay = new BoundedCache<CachedRule>({ max: 10_000 });
const withBothDays = new BoundedCache<CachedRule>({ max: 10_000 });

/** Parses one rule in any form or dialect. Throws `INVALID_WHEN` with the reason if it cannot. */
export function parseRule(text: string, context: CronContext): ParsedRule {
  const cache = context.both ? withBothDays : withEitherDay;
  const parsed = cache.getOrCreate(text, () => {
    const read = readWithZone(cleanLines(text), context);
    return text.length > MAX_LENGTH ? { ...read, needsUpgrade: true } : read;
  });
  if (parsed.kind !== 'hashed') return parsed;
  const cron = parseCron(parsed.text, context);
  const { timezone, needsUpgrade } = parsed;
  return { kind: 'cron', cron, timezone, needsUpgrade, hashed: true };
}

/** The calendar phrase or the RRULEs that a parsed rule contains. */
export function recurrencesOf(parsed: ParsedRule): Recurrence[] {
  if (parsed.kind === 'calendar') return parsed.events.flatMap(({ rules }) => rules);
  return parsed.kind === 'recurrence' ? [parsed.rule] : [];
}

function readWithZone(lines: string, context: CronContext, depth = 0): CachedRule {
  const [prefix, zone, rule = ''] = /^(?:CRON_)?TZ\s*=\s*(\S*)\s*(.*)$/is.exec(lines) ?? [];
  if (prefix === undefined) return readAnyDialect(lines, context, depth);
  if (!zone || !rule) refuse('Give a zone and then a rule, as in "CRON_TZ=Asia/Tokyo 0 6 * * *".');
  const timezone = checkTimezone(zone);
  const form = readAnyDialect(cleanLines(rule), context, depth);
  return { ...form, timezone: form.timezone ?? timezone };
}

/** Duly's own syntax is tried first, so another dialect never changes what a valid text means. */
function readAnyDialect(lines: string, context: CronContext, depth: number): CachedRule {
  const native = resultOrRefusal(() => readForm(lines, context));
  if (!(native instanceof DulyError) && isValid(native)) return native;
  const text = lines.replace(/\s+/g, ' ');
  const mayTranslate = depth < MAX_TRANSLATIONS && text.length <= MAX_LENGTH;
  for (const translation of mayTranslate ? translations(text) : []) {
    const { when, isCertain } = translation;
    const read = () => readWithZone([when].flat()[0] ?? '', context, depth + 1);
    const form = resultOrRefusal(read);
    if (form instanceof DulyError && translation.isRecognized) {
      throw new DulyError(form.code, `It looks like ${translation.dialect}. ${form.message}`);
    }
    if (form instanceof DulyError || !isValid(form)) continue;
    return isCertain ? { ...form, needsUpgrade: true } : refuse(adviceFor(translation));
  }
  const advice = mayTranslate && native instanceof DulyError && adviceForUntranslatable(text);
  if (advice) refuse(advice);
  if (native instanceof DulyError) throw native;
  return native;
}

/** A rule with `H` is parsed later, for each schedule, so its syntax must be checked here. */
function isValid(form: CachedRule): boolean {
  return form.kind !== 'hashed' || isAccepted(() => parseCron(form.text, { id: '', both: false }));
}

function readForm(lines: string, context: CronContext): CachedRule {
  const written = lines.replace(/\s+/g, ' ');
  const text = written.toLowerCase();
  if (text === '') refuse(`It is empty. ${FORMS}`);
  if (text === '@reboot') return { kind: 'reboot' };
  if (LOOKS_LIKE_EVENTBRIDGE.test(text)) return { ...parseEventBridge(text), needsUpgrade: true };
  const [word = ''] = text.split(' ', 1);
  const rest = text.slice(word.length + 1);
  if (word === 'every' || word === '@every') return parseEvery(rest);
  if (word === 'at') return { kind: 'once', date: readOnce(rest) };
  if (word === 'rule') return { kind: 'custom', name: readName(written.slice(word.length + 1)) };
  if (LOOKS_LIKE_CALENDAR.test(text)) {
    const lone = resultOrRefusal(() => parseLoneRrule(written));
    if (lone && !(lone instanceof DulyError)) return { kind: 'recurrence', ...lone };
    return { kind: 'calendar', ...parseCalendar(lines), needsUpgrade: true };
  }
  if (/^[a-z]{2}/.test(word)) {
    const hint = didYouMean(word, ['every', 'rule', ...DESCRIPTORS.keys()]);
    refuse(`It is not a rule.${hint || ` ${FORMS}`}`);
  }
  if (typeof readDate(text) !== 'string') refuse(`For one time, write "at ${written}".`);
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
  return refuse(
    `"rule" takes the name of a custom rule: up to ${MAX_NAME} characters, with no spaces.`,
  );
}
