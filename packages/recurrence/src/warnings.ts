import { show } from '@duly/errors';
import { cronWarnings } from './cron/cron-warnings.ts';
import { formatWallTime } from './describe/describe-times.ts';
import { eventBridgeWarning } from './dialects/eventbridge.ts';
import { anchorOf, dstPolicyOf, entrySeries } from './entry-series.ts';
import { cronExclusion } from './except/exclusion.ts';
import type { CronException } from './except/parse-except.ts';
import { calendarWarnings } from './icalendar/calendar-warnings.ts';
import { type ParsedTiming, parseTiming, type WhenEntry } from './parse-timing.ts';
import { recurrenceWarnings } from './rrule/recurrence-warnings.ts';
import type { Series } from './series/series.ts';
import { union } from './series/union.ts';
import { DAY } from './time/civil.ts';
import { monthsWarning } from './time/duration-warnings.ts';
import { createTimeline } from './timeline.ts';
import type { Timing } from './timing.ts';
import { recurrencesOf } from './when/parse-rule.ts';

// More than a year, so that the search includes each of a zone's yearly clock changes.
const LOOK_AHEAD = 400 * DAY;

// Cached because schedules that are set together often have the same timing and the same `from`.
const cache = new WeakMap<ParsedTiming, { from: number; warnings: string[] }>();

/**
 * Warns about anything in a timing that is valid but probably a mistake. It looks for clock changes
 * in the 400 days after `from`, which is also the default anchor.
 */
export function timingWarnings(timing: Timing, options: { from: number; anchor?: number }) {
  const { from, anchor = from } = options;
  const parsed = parseTiming(timing);
  const cached = cache.get(parsed);
  if (cached?.from === from) return cached.warnings.slice();
  const warnings = findWarnings(timing, parsed, from, anchor);
  if (parsed.isShared) cache.set(parsed, { from, warnings });
  return warnings.slice();
}

function findWarnings(timing: Timing, parsed: ParsedTiming, from: number, createdAt: number) {
  // This call throws if the timing can never be due.
  createTimeline(timing, { anchor: createdAt });
  const { entries, zone, exceptions, start, end } = parsed;
  const anchor = anchorOf(timing, createdAt);
  const searchStart = Math.max(from + 1, start);
  const searchEnd = Math.min(searchStart + LOOK_AHEAD, end);
  const warnings: string[] = [];
  const members: Series[] = [];

  for (const entry of entries) {
    const { rule } = entry;
    const found: string[] = [];
    if (rule.kind === 'cron') found.push(...cronWarnings(rule.cron, timing.days));
    for (const recurrence of recurrencesOf(rule)) {
      found.push(...recurrenceWarnings(recurrence, entry.zone.wallAt(anchor.instant), timing));
    }
    if (rule.kind === 'calendar') {
      found.push(...calendarWarnings(rule.events, anchor, entry.zone, from));
    }
    if (rule.kind === 'rate' || rule.kind === 'delay') found.push(...monthsWarning(entry.text));
    if (rule.kind === 'once') found.push(...onceWarnings(entry));

    const policy = dstPolicyOf(timing, entry, exceptions.exclusions);
    // The policy is wrapped to learn which skipped wall time, if any, causes a slot at a jump.
    let skipped: number | undefined;
    const runsAtJump = (wall: number) => {
      if (policy.runsAtJump(wall)) skipped ??= wall;
      return policy.runsAtJump(wall);
    };
    const series = entrySeries(entry, anchor, { ...policy, runsAtJump });
    if (series) members.push(series);
    for (const jump of timing.dst?.gap ? [] : forwardJumps(entry, searchStart, searchEnd)) {
      skipped = undefined;
      if (series?.first(jump, jump) === undefined || skipped === undefined) continue;
      found.push(
        `${describeSkippedTime(entry, skipped, jump)} Set dst.gap to "run" or "skip" to choose.`,
      );
      break;
    }
    for (const text of new Set(found)) warnings.push(`${entry.field} ${show(entry.text)}: ${text}`);
  }

  for (const { text, cron } of exceptions.crons) {
    const warning = eventBridgeWarning(cron);
    if (warning) warnings.push(`except ${show(text)}: ${warning}`);
  }
  // Without the slots of every entry, it is unknown whether an exception removes any.
  for (const exception of members.length === entries.length ? exceptions.crons : []) {
    if (!removesNoSlot(exception, union(members), searchStart, searchEnd)) continue;
    warnings.push(
      `except ${show(exception.text)}: It covers one time of day, at which there is no slot. ` +
        'To cover whole days, make its minute and hour "*".',
    );
  }
  for (const name of new Set([zone.name, ...entries.map((entry) => entry.zone.name)])) {
    const [, sign, hours] = /^Etc\/GMT([+-])([1-9]\d?)$/i.exec(name) ?? [];
    if (!sign) continue;
    warnings.push(
      `timezone ${show(name)}: It is UTC${sign === '+' ? '-' : '+'}${hours}, because these names ` +
        'have the opposite sign. Naming a place is safer.',
    );
  }
  return warnings;
}

function onceWarnings(entry: WhenEntry): string[] {
  if (entry.rule.kind !== 'once' || entry.rule.date.offset !== undefined) return [];
  const { wall } = entry.rule.date;
  const instant = entry.zone.instantAt(wall);
  return entry.zone.wallAt(instant) === wall ? [] : [describeSkippedTime(entry, wall, instant)];
}

function describeSkippedTime({ zone }: WhenEntry, wall: number, jump: number): string {
  const moved = formatWallTime(zone.wallAt(jump));
  return `The clock skips ${formatWallTime(wall)} in ${zone.name}, so that slot is at ${moved}.`;
}

function forwardJumps({ zone }: WhenEntry, from: number, to: number): number[] {
  const jumps: number[] = [];
  for (let span = zone.spanAt(from); span.end <= to; ) {
    span = zone.spanAt(span.end);
    if (span.jump > 0 && span.changedAt === span.start) jumps.push(span.start);
  }
  return jumps;
}

/** Whether an exception for a single time of day, such as `@sunday`, occurs but removes no slot. */
function removesNoSlot({ cron, zone }: CronException, slots: Series, from: number, to: number) {
  if (cron.times.size > 1) return false;
  const exclusion = cronExclusion(cron, zone);
  let occurs = false;
  for (let at = exclusion.next(from, to); at !== undefined; ) {
    const end = exclusion.intervalAt(at)?.to ?? at;
    if (slots.first(at, end) !== undefined) return false;
    occurs = true;
    at = exclusion.next(end + 1, to);
  }
  return occurs;
}
