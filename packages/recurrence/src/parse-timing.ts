import { checkChoice, checkKeys, DulyError, show } from '@duly/errors';
import { BoundedCache } from './bounded-cache.ts';
import { type Exceptions, readExceptions } from './except/parse-except.ts';
import { EARLIEST, LATEST } from './time/civil.ts';
import { type Zone, zoneNamed } from './time/zone.ts';
import { checkTimezone } from './time/zone-name.ts';
import type { Timing } from './timing.ts';
import { type ParsedRule, parseRule } from './when/parse-rule.ts';
import { refuse, withContext } from './when/refusal.ts';
import { whenText } from './when/when-text.ts';

/** One entry of `when`. `field` is its name in error messages, such as `when[2]`. */
export interface WhenEntry {
  field: string;
  text: string;
  rule: ParsedRule;
  zone: Zone;
}

/** A timing after validation and parsing. */
export interface ParsedTiming {
  entries: WhenEntry[];
  /** The zone that all the entries share, or the schedule's zone if they differ. */
  zone: Zone;
  exceptions: Exceptions;
  start: number;
  end: number;
  /** True if all schedules with this timing share this object and have the same slots. */
  isShared: boolean;
}

// Cached by zone and then by text, because many schedules have the same rule and no other options.
const cache = new BoundedCache<BoundedCache<ParsedTiming>>({ max: 100 });

/** Validates and parses a timing. It does not check whether the timing is ever due. */
export function parseTiming(timing: Timing): ParsedTiming {
  checkOptions(timing);
  const { when, timezone, startAt, endAt, except, days, dst } = timing;
  const hasOptions = [startAt, endAt, except, days, dst].some((option) => option !== undefined);
  if (hasOptions || typeof when !== 'string') return parseUncached(timing, false);
  const zoneName = checkTimezone(timezone ?? 'UTC');
  const inZone = cache.getOrCreate(zoneName, () => new BoundedCache({ max: 400 }));
  const parsed = inZone.getOrCreate(when, () => parseUncached(timing, true));
  // A rule with `H` depends on the schedule's id, so its cached result cannot be used.
  return parsed.entries[0]?.rule.hashed ? parseUncached(timing, false) : parsed;
}

function parseUncached(timing: Timing, isCached: boolean): ParsedTiming {
  const zone = zoneNamed(checkTimezone(timing.timezone ?? 'UTC'));
  const context = { id: timing.id, both: timing.days === 'both' };
  const when = whenText(timing.when);
  const texts = typeof when === 'string' ? [when] : when;
  const entries = texts.map((text, index) => {
    const field = typeof when === 'string' ? 'when' : `when[${index}]`;
    return withContext(field, text, () => {
      const rule = parseRule(text, context);
      if (rule.kind === 'delay' && texts.length > 1) {
        refuse(
          'A delay after each run cannot be in a list with other rules. Give it a schedule of its own.',
        );
      }
      return { field, text, rule, zone: rule.timezone ? zoneNamed(rule.timezone) : zone };
    });
  });
  // If every rule says CRON_TZ=Asia/Tokyo, the dates in `except` are read in that zone too.
  const first = entries[0]?.zone ?? zone;
  const commonZone = entries.every((entry) => entry.zone.name === first.name) ? first : zone;
  const exceptions = readExceptions(timing.except, commonZone, context);
  return {
    entries,
    zone: commonZone,
    exceptions,
    start: timing.startAt ?? EARLIEST,
    end: timing.endAt ?? LATEST,
    isShared: isCached && entries[0]?.rule.kind === 'cron',
  };
}

function checkOptions({ id, days, dst, startAt, endAt }: Timing): void {
  if (id !== undefined && typeof id !== 'string') {
    throw new DulyError('INVALID_ID', `id must be text, but is ${show(id)}.`);
  }
  if (days !== undefined) checkChoice(days, 'days', ['either', 'both']);
  if (dst !== undefined) checkKeys('dst', dst, ['gap', 'repeat']);
  if (dst?.gap !== undefined) checkChoice(dst.gap, 'dst.gap', ['run', 'skip']);
  if (dst?.repeat !== undefined) checkChoice(dst.repeat, 'dst.repeat', ['once', 'twice']);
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

export function checkInstant(field: string, value: number): void {
  if (Number.isInteger(value) && value >= EARLIEST && value <= LATEST) return;
  throw new DulyError(
    'INVALID_DATE',
    `${field} must be whole epoch milliseconds in the years 1900 to 9999, but is ${show(value)}.`,
  );
}
