import type { Exceptions } from '../except/parse-except.ts';
import { type CalendarEvent, inEventZone, type ZonedDate } from '../icalendar/calendar-event.ts';
import { parseTiming, type WhenEntry } from '../parse-timing.ts';
import { fillFromAnchor, type Recurrence } from '../rrule/recurrence.ts';
import { DAY, mod } from '../time/civil.ts';
import type { Zone } from '../time/zone.ts';
import type { Timing } from '../timing.ts';
import {
  describeCron,
  describeRecurrence,
  describeWrittenDate,
  joinClauses,
} from './describe-rule.ts';
import { describeDuration, describeZone, formatDate, formatWallTime } from './describe-times.ts';
import { joinList } from './lists.ts';

const MAX_LISTED_DATES = 4;

/** Describes a timing in English. If the anchor is unknown, whatever depends on it is left out. */
export function describeTiming(timing: Timing, createdAt: number | undefined): string {
  const { entries, zone, exceptions } = parseTiming(timing);
  const { startAt, endAt } = timing;
  const isMixed = entries.some((entry) => entry.zone.name !== zone.name);
  const rules = entries.map((entry) =>
    joinClauses(
      describeEntry(entry, startAt ?? createdAt),
      isMixed && dependsOnZone(entry) && describeZone(entry.zone.name),
    ),
  );
  const limits = joinClauses(
    startAt !== undefined && `from ${describeBound(zone.wallAt(startAt), 0)}`,
    endAt !== undefined && `until ${describeBound(zone.wallAt(endAt), DAY - 1)}`,
    describeExceptions(exceptions, zone),
  );
  const needsZone = limits !== '' || (!isMixed && entries.some(dependsOnZone));
  const words = joinClauses(rules.join('; '), limits, needsZone && describeZone(zone.name));
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function describeEntry({ rule, zone }: WhenEntry, anchor: number | undefined): string {
  switch (rule.kind) {
    case 'cron':
      return describeCron(rule.cron);
    case 'rate':
      return `every ${describeDuration(rule.period).replace(/^1 (\w+)$/, '$1')}`;
    case 'delay': {
      const lengths = [...new Set([rule.min, rule.max])].map(describeDuration);
      return `${lengths.join(' to ')} after each run ends`;
    }
    case 'recurrence':
      return describeAnchored(rule.rule, zone, anchor);
    case 'calendar':
      return rule.events.map((event) => describeEvent(event, zone, anchor)).join('; ');
    case 'once':
      return `once, on ${describeWrittenDate({ ...rule.date, hasTime: true }, zone)}`;
    case 'custom':
      return `by the custom rule "${rule.name}"`;
    case 'reboot':
      return 'each time a worker starts';
  }
}

function describeAnchored(rule: Recurrence, zone: Zone, anchor: number | undefined): string {
  const wall = rule.start?.wall ?? (anchor === undefined ? anchor : zone.wallAt(anchor));
  return describeRecurrence(wall === undefined ? rule : fillFromAnchor(rule, wall), zone);
}

function describeEvent(
  event: CalendarEvent,
  scheduleZone: Zone,
  anchor: number | undefined,
): string {
  const zone = event.zone ?? scheduleZone;
  const describeDates = (dates: ZonedDate[]) =>
    joinList(shortList(dates.map((date) => describeWrittenDate(inEventZone(date, zone), zone))));
  const { rules, added, removed } = event;
  return joinClauses(
    rules.map((rule) => describeAnchored(rule, zone, anchor)).join(' and '),
    added.length > 0 && `${rules.length > 0 ? 'also ' : ''}on ${describeDates(added)}`,
    removed.length > 0 && `but not on ${describeDates(removed)}`,
    zone.name !== scheduleZone.name && `by the clock of ${describeZone(zone.name)}`,
  );
}

function shortList(dates: string[]): string[] {
  if (dates.length <= MAX_LISTED_DATES) return dates;
  const listed = dates.slice(0, MAX_LISTED_DATES - 1);
  return [...listed, `${dates.length - listed.length} more dates`];
}

/** Whether the zone affects a rule. The description of "every 5 minutes" need not mention it. */
function dependsOnZone({ rule }: WhenEntry): boolean {
  if (rule.kind === 'calendar')
    return Boolean(rule.timezone) || rule.events.some(({ zone }) => !zone);
  if (rule.kind !== 'cron') return rule.kind === 'recurrence' || rule.kind === 'once';
  const { minutes, hours, dates, weekdays, months, years } = rule.cron;
  const isAlways = hours.length === 24 && months.length === 12 && !(dates ?? weekdays ?? years);
  // UTC offsets are multiples of 15 minutes, so minutes that repeat every 15 suit every zone.
  return !(isAlways && minutes.every((minute) => minutes.includes((minute + 15) % 60)));
}

/** Describes `startAt` or `endAt`, without the time if that is the start or end of a whole day. */
function describeBound(wall: number, wholeDayAt: number): string {
  return mod(wall, DAY) === wholeDayAt ? formatDate(wall) : formatWallTime(wall);
}

function describeExceptions({ ranges, crons }: Exceptions, zone: Zone): string | false {
  const dates = ranges.map((range) =>
    [...new Set(range.map((date) => describeWrittenDate(date, zone)))].join(' to '),
  );
  const rules = crons.map((exception) =>
    joinClauses(
      describeCron(exception.cron).replace(/^every (minute|second), /, ''),
      exception.zone.name !== zone.name && describeZone(exception.zone.name),
    ),
  );
  const items = [...shortList(dates), ...rules];
  return items.length > 0 && `except ${joinList(items)}`;
}
