import { checkKeys, DulyError, didYouMean, show } from '@duly/errors';
import { BoundedCache } from './bounded-cache.ts';
import { type Exceptions, readExceptions } from './except/exception.ts';
import { EARLIEST, LATEST } from './time/civil.ts';
import { type Zone, zoneNamed } from './time/zone.ts';
import { checkTimezone } from './time/zone-name.ts';
import type { Timing } from './timing.ts';
import { type Entry, parseEntry } from './when/entry.ts';
import { refuse, within } from './when/refusal.ts';
import { whenText } from './when/when-text.ts';

/** One entry of `when`, with the zone that it is read in and what messages call it. */
export interface Part {
  field: string;
  text: string;
  entry: Entry;
  zone: Zone;
}

/** A timing, checked and parsed. */
export interface Plan {
  parts: Part[];
  /** The zone that every part is read in, or the schedule's if they differ. */
  zone: Zone;
  exceptions: Exceptions;
  start: number;
  end: number;
  /** Every schedule with this timing gets this very object, and has the same slots. */
  isCommon: boolean;
}

// Most schedules are one rule in one zone, and many share both.
const plain = new BoundedCache<string, BoundedCache<string, Plan>>(50);

export function readPlan(timing: Timing): Plan {
  checkOptions(timing);
  const { when, timezone, startAt, endAt, except, days, dst } = timing;
  const isPlain =
    typeof when === 'string' &&
    startAt === undefined &&
    endAt === undefined &&
    except === undefined &&
    days === undefined &&
    dst === undefined;
  if (!isPlain) return parsePlan(timing, false);
  const inZone = plain.get(checkTimezone(timezone ?? 'UTC'), () => new BoundedCache(200));
  const plan = inZone.get(when, () => parsePlan(timing, true));
  // A kept plan with H is that of the first id to ask, and only shows that the rule has one.
  return plan.parts[0]?.entry.hashed ? parsePlan(timing, false) : plan;
}

function parsePlan(timing: Timing, isKept: boolean): Plan {
  const zone = zoneNamed(checkTimezone(timing.timezone ?? 'UTC'));
  const context = { id: timing.id, both: timing.days === 'both' };
  const when = whenText(timing.when);
  const texts = typeof when === 'string' ? [when] : when;
  const parts = texts.map((text, index) => {
    const field = typeof when === 'string' ? 'when' : `when[${index}]`;
    return within(field, text, () => {
      const entry = parseEntry(text, context);
      if (entry.kind === 'rest' && texts.length > 1) {
        refuse('A rest cannot be in a list with other rules. Give it a schedule of its own.');
      }
      return { field, text, entry, zone: entry.timezone ? zoneNamed(entry.timezone) : zone };
    });
  });
  // To someone who writes CRON_TZ=Asia/Tokyo, a date in `except` is that day in Tokyo.
  const own = parts[0]?.zone ?? zone;
  const shared = parts.every((part) => part.zone.name === own.name) ? own : zone;
  const exceptions = readExceptions(timing.except, shared, context);
  return {
    parts,
    zone: shared,
    exceptions,
    start: timing.startAt ?? EARLIEST,
    end: timing.endAt ?? LATEST,
    isCommon: isKept && parts[0]?.entry.kind === 'cron',
  };
}

function checkOptions({ id, days, dst, startAt, endAt }: Timing): void {
  if (id !== undefined && typeof id !== 'string') {
    throw new DulyError('INVALID_ID', `id must be text, but is ${show(id)}.`);
  }
  checkChoice('days', days, ['either', 'both']);
  if (dst !== undefined) {
    checkKeys('dst', dst, ['gap', 'repeat']);
    checkChoice('dst.gap', dst.gap, ['run', 'skip']);
    checkChoice('dst.repeat', dst.repeat, ['once', 'twice']);
  }
  if (startAt !== undefined) checkInstant('startAt', startAt);
  if (endAt !== undefined) checkInstant('endAt', endAt);
  if (startAt !== undefined && endAt !== undefined && endAt < startAt) {
    const [start, end] = [startAt, endAt].map((instant) => new Date(instant).toISOString());
    throw new DulyError(
      'INVALID_OPTION',
      `endAt must not be before startAt, but endAt is ${end} and startAt is ${start}.`,
    );
  }
}

function checkChoice(field: string, value: unknown, choices: [string, string]): void {
  if (value === undefined || value === choices[0] || value === choices[1]) return;
  const hint = typeof value === 'string' ? didYouMean(value, choices) : '';
  throw new DulyError(
    'INVALID_OPTION',
    `${field} must be "${choices[0]}" or "${choices[1]}", but is ${show(value)}.${hint}`,
  );
}

export function checkInstant(field: string, value: number): void {
  if (Number.isInteger(value) && value >= EARLIEST && value <= LATEST) return;
  throw new DulyError(
    'INVALID_DATE',
    `${field} must be whole epoch milliseconds in the years 1900 to 9999, but is ${show(value)}.`,
  );
}
