import { show } from '@duly/errors';
import { cronWarnings } from './cron/cron-warnings.ts';
import { cronCover } from './except/cover.ts';
import type { CronException } from './except/exception.ts';
import { anchorOf, partSeries, policyOf } from './part-series.ts';
import { type Part, type Plan, readPlan } from './plan.ts';
import { recurrenceWarnings } from './recurrence/recurrence-warnings.ts';
import type { Series } from './slots/series.ts';
import { union } from './slots/union.ts';
import { DAY } from './time/civil.ts';
import { createTimeline } from './timeline.ts';
import type { Timing } from './timing.ts';
import { wallWords } from './words/time-words.ts';

// Far enough to meet each of a zone's yearly clock changes.
const LOOK_AHEAD = 400 * DAY;

// Schedules that are set together ask about one plan from one instant.
const common = new WeakMap<Plan, { from: number; warnings: string[] }>();

/**
 * Sentences about whatever in a timing is valid but rarely what was meant. Clock changes are
 * looked for in the 400 days after `from`, which is also the anchor when there is no `startAt`.
 */
export function timingWarnings(timing: Timing, options: { from: number; anchor?: number }) {
  const { from, anchor = from } = options;
  const plan = readPlan(timing);
  const known = common.get(plan);
  if (known?.from === from) return known.warnings.slice();
  const warnings = findWarnings(timing, plan, from, anchor);
  if (plan.isCommon) common.set(plan, { from, warnings });
  return warnings.slice();
}

function findWarnings(timing: Timing, plan: Plan, from: number, createdAt: number): string[] {
  createTimeline(timing, { anchor: createdAt });
  const { parts, zone, exceptions, start, end } = plan;
  const anchor = anchorOf(timing, createdAt);
  const soon = Math.max(from + 1, start);
  const horizon = Math.min(soon + LOOK_AHEAD, end);
  const warnings: string[] = [];
  const members: Series[] = [];

  for (const part of parts) {
    const { entry } = part;
    const found: string[] = [];
    if (entry.kind === 'cron') found.push(...cronWarnings(entry.cron, timing.days));
    if (entry.kind === 'recurrence') {
      found.push(...recurrenceWarnings(entry.rule, part.zone.wallAt(anchor.instant), timing));
    }
    if (entry.kind === 'once') found.push(...onceWarnings(part));

    const policy = policyOf(timing, part, exceptions.covers);
    let skipped: number | undefined;
    const makesUp = (wall: number) => {
      if (policy.makesUp(wall)) skipped ??= wall;
      return policy.makesUp(wall);
    };
    const series = partSeries(part, anchor, { ...policy, makesUp });
    if (series) members.push(series);
    for (const jump of timing.dst?.gap ? [] : forwardJumps(part, soon, horizon)) {
      skipped = undefined;
      if (series?.first(jump, jump) === undefined || skipped === undefined) continue;
      found.push(`${skipWords(part, skipped, jump)} Set dst.gap to "run" or "skip" to choose.`);
      break;
    }
    warnings.push(...found.map((warning) => `${part.field} ${show(part.text)}: ${warning}`));
  }

  if (members.length === parts.length) {
    const idle = exceptions.crons.filter((one) => missesAll(one, union(members), soon, horizon));
    warnings.push(
      ...idle.map(
        ({ text }) =>
          `except ${show(text)}: It covers one time of day, at which there is no slot. To cover ` +
          'whole days, make its minute and hour "*".',
      ),
    );
  }
  for (const name of new Set([zone, ...parts.map((part) => part.zone)].map((one) => one.name))) {
    const [, sign, hours] = /^Etc\/GMT([+-])([1-9]\d?)$/i.exec(name) ?? [];
    if (!sign) continue;
    warnings.push(
      `timezone ${show(name)}: It is UTC${sign === '+' ? '-' : '+'}${hours}, because these names ` +
        'have the opposite sign. Naming a place is safer.',
    );
  }
  return warnings;
}

function onceWarnings(part: Part): string[] {
  if (part.entry.kind !== 'once' || part.entry.date.offset !== undefined) return [];
  const { wall } = part.entry.date;
  const instant = part.zone.instantAt(wall);
  return part.zone.wallAt(instant) === wall ? [] : [skipWords(part, wall, instant)];
}

function skipWords({ zone }: Part, wall: number, jump: number): string {
  const moved = wallWords(zone.wallAt(jump));
  return `The clock skips ${wallWords(wall)} in ${zone.name}, so that slot is at ${moved}.`;
}

function forwardJumps({ zone }: Part, from: number, to: number): number[] {
  const jumps: number[] = [];
  for (let span = zone.spanAt(from); span.end <= to; ) {
    span = zone.spanAt(span.end);
    if (span.jump > 0 && span.changedAt === span.start) jumps.push(span.start);
  }
  return jumps;
}

/** Whether an exception such as `@sunday`, which is one minute long, occurs and holds no slot. */
function missesAll({ cron, zone }: CronException, slots: Series, from: number, to: number) {
  if (cron.times.size > 1) return false;
  const cover = cronCover(cron, zone);
  let occurs = false;
  for (let at = cover.next(from, to); at !== undefined; ) {
    const end = cover.around(at)?.to ?? at;
    if (slots.first(at, end) !== undefined) return false;
    occurs = true;
    at = cover.next(end + 1, to);
  }
  return occurs;
}
