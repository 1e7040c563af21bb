import { DulyError, show } from '@duly/errors';
import { BoundedCache } from '../bounded-cache.ts';
import type { Cron, CronContext } from '../cron/cron.ts';
import { cleanText } from '../pasted-text.ts';
import { endOf, readDate, startOf, type WrittenDate } from '../time/date-text.ts';
import { type Zone, zoneNamed } from '../time/zone.ts';
import { parseEntry } from '../when/entry.ts';
import { refuse, within } from '../when/refusal.ts';
import { checkLength } from '../when/when-text.ts';
import { type Cover, cronCover, type DateRange, dateCover } from './cover.ts';

export interface CronException {
  text: string;
  cron: Cron;
  zone: Zone;
}

/** What `except` lists. */
export interface Exceptions {
  ranges: DateRange[];
  crons: CronException[];
  covers: Cover[];
}

const MAX_ENTRIES = 1000;
const DATE_LIKE = /^\d+([-/.])\d+\1\d+|^\d{8}/;
const NONE: Exceptions = { ranges: [], crons: [], covers: [] };

// Many schedules share one list of holidays.
const dateLists = new BoundedCache<string, ReturnType<typeof readDates>>(500);

export function readExceptions(except: unknown, zone: Zone, context: CronContext): Exceptions {
  if (except === undefined) return NONE;
  const texts = checkList(except);
  const { ranges, cover, others } = dateLists.get(zone.name + JSON.stringify(texts), () =>
    readDates(texts, zone),
  );
  const crons = others.map((index) => {
    const text = texts[index] as string;
    return within(`except[${index}]`, text, () => {
      const entry = parseEntry(text, context);
      if (entry.kind !== 'cron') refuse('It must be a date, a range of dates or a cron rule.');
      return { text, cron: entry.cron, zone: entry.timezone ? zoneNamed(entry.timezone) : zone };
    });
  });
  const covers = crons.map((one) => cronCover(one.cron, one.zone));
  return { ranges, crons, covers: cover ? [cover, ...covers] : covers };
}

function checkList(except: unknown): string[] {
  if (!Array.isArray(except) || Array.from(except).some((entry) => typeof entry !== 'string')) {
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
  const others: number[] = [];
  for (const [index, raw] of texts.entries()) {
    const text = cleanText(raw);
    if (DATE_LIKE.test(text))
      ranges.push(within(`except[${index}]`, raw, () => readRange(text, zone)));
    else others.push(index);
  }
  return { ranges, others, cover: ranges.length > 0 ? dateCover(ranges, zone) : undefined };
}

function readRange(text: string, zone: Zone): DateRange {
  const ends = text.split(/ ?\.{2,3} ?/).map((end) => {
    const date = readDate(end);
    return typeof date === 'string'
      ? refuse(`${date} A range is two dates with ".." between.`)
      : date;
  });
  const [from, to = from] = ends as [WrittenDate, WrittenDate?];
  if (ends.length > 2) refuse('A range has two ends, as in 2026-12-24..2026-12-26.');
  if (endOf(to, zone) < startOf(from, zone) && to.wall !== from.wall) {
    refuse('The range ends before it starts. Put the earlier date first.');
  }
  return [from, to];
}
