import { DulyError, show } from '@duly/errors';
import { BoundedCache } from '../bounded-cache.ts';
import type { Cron, CronContext } from '../cron/cron.ts';
import { cleanText } from '../pasted-text.ts';
import { endOf, readDate, startOf, type WrittenDate } from '../time/date-text.ts';
import { type Zone, zoneNamed } from '../time/zone.ts';
import { parseRule } from '../when/parse-rule.ts';
import { refuse, withContext } from '../when/refusal.ts';
import { checkLength } from '../when/when-text.ts';
import { cronExclusion, type DateRange, dateExclusion, type Exclusion } from './exclusion.ts';

export interface CronException {
  text: string;
  cron: Cron;
  zone: Zone;
  needsUpgrade: true | undefined;
}

/** The parsed `except` option. */
export interface Exceptions {
  ranges: DateRange[];
  crons: CronException[];
  exclusions: Exclusion[];
}

const MAX_ENTRIES = 1000;
const DATE_LIKE = /^\d+([-/.])\d+\1\d+|^\d{8}/;
const NONE: Exceptions = { ranges: [], crons: [], exclusions: [] };

// Cached because many schedules share one list of holidays.
const cache = new BoundedCache<ReturnType<typeof readDates>>({ max: 1000 });

export function readExceptions(except: unknown, zone: Zone, context: CronContext): Exceptions {
  if (except === undefined) return NONE;
  const texts = checkList(except);
  const key = zone.name + JSON.stringify(texts);
  const { ranges, exclusion, cronIndices } = cache.getOrCreate(key, () => readDates(texts, zone));
  const crons = cronIndices.map((index) => {
    const text = texts[index] as string;
    return withContext(`except[${index}]`, text, () => {
      const rule = parseRule(text, context);
      if (rule.kind !== 'cron') refuse('It must be a date, a range of dates or a cron rule.');
      const { cron, timezone, needsUpgrade } = rule;
      return { text, cron, zone: timezone ? zoneNamed(timezone) : zone, needsUpgrade };
    });
  });
  const exclusions = crons.map((exception) => cronExclusion(exception.cron, exception.zone));
  return { ranges, crons, exclusions: exclusion ? [exclusion, ...exclusions] : exclusions };
}

function checkList(except: unknown): string[] {
  if (!Array.isArray(except) || Array.from(except).some((item) => typeof item !== 'string')) {
    throw new DulyError(
      'INVALID_OPTION',
      'except must be a list of texts such as "2026-12-31", "2026-12-24..2026-12-26" or ' +
        `"* * * * SUN", but is ${show(except)}.`,
    );
  }
  if (except.length > MAX_ENTRIES) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `except has ${except.length} entries, and the limit is ${MAX_ENTRIES}. Use ranges or cron rules.`,
    );
  }
  for (const [index, text] of except.entries()) checkLength(text, `except[${index}]`);
  return except;
}

function readDates(texts: string[], zone: Zone) {
  const ranges: DateRange[] = [];
  const cronIndices: number[] = [];
  for (const [index, raw] of texts.entries()) {
    const text = cleanText(raw);
    if (DATE_LIKE.test(text))
      ranges.push(withContext(`except[${index}]`, raw, () => readRange(text, zone)));
    else cronIndices.push(index);
  }
  const exclusion = ranges.length > 0 ? dateExclusion(ranges, zone) : undefined;
  return { ranges, cronIndices, exclusion };
}

function readRange(text: string, zone: Zone): DateRange {
  const ends = text.split(/ ?\.{2,3} ?/).map((end) => {
    const date = readDate(end);
    if (typeof date === 'string') refuse(`${date} A range is two dates with ".." between.`);
    return date;
  });
  const [from, to = from] = ends as [WrittenDate, WrittenDate?];
  if (ends.length > 2) refuse('A range has two ends, as in 2026-12-24..2026-12-26.');
  if (endOf(to, zone) < startOf(from, zone) && to.wall !== from.wall) {
    refuse('The range ends before it starts. Put the earlier date first.');
  }
  return [from, to];
}
