import type { Exceptions } from '../except/exception.ts';
import { type Part, readPlan } from '../plan.ts';
import { fillFromAnchor } from '../recurrence/recurrence.ts';
import { DAY, mod } from '../time/civil.ts';
import type { Zone } from '../time/zone.ts';
import type { Timing } from '../timing.ts';
import { listWords } from './lists.ts';
import { clauses, cronWords, recurrenceWords, writtenWords } from './rule-words.ts';
import { dateWords, durationWords, wallWords, zoneWords } from './time-words.ts';

const MOST_DATES = 4;

/** A timing in English. What a rule takes from its anchor is left out if no anchor is known. */
export function timingWords(timing: Timing, createdAt: number | undefined): string {
  const { parts, zone, exceptions } = readPlan(timing);
  const { startAt, endAt } = timing;
  const isMixed = parts.some((part) => part.zone.name !== zone.name);
  const rules = parts.map((part) =>
    clauses(
      partWords(part, startAt ?? createdAt),
      isMixed && readsClock(part) && zoneWords(part.zone.name),
    ),
  );
  const limits = clauses(
    startAt !== undefined && `from ${boundWords(zone.wallAt(startAt), 0)}`,
    endAt !== undefined && `until ${boundWords(zone.wallAt(endAt), DAY - 1)}`,
    exceptionsWords(exceptions, zone),
  );
  const needsZone = limits !== '' || (!isMixed && parts.some(readsClock));
  const words = clauses(rules.join('; '), limits, needsZone && zoneWords(zone.name));
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function partWords({ entry, zone }: Part, anchor: number | undefined): string {
  switch (entry.kind) {
    case 'cron':
      return cronWords(entry.cron);
    case 'rate':
      return `every ${durationWords(entry.period).replace(/^1 (\w+)$/, '$1')}`;
    case 'rest': {
      const lengths = [...new Set([entry.min, entry.max])].map(durationWords);
      return `${lengths.join(' to ')} after each run ends`;
    }
    case 'recurrence': {
      const wall = entry.rule.start?.wall ?? (anchor === undefined ? anchor : zone.wallAt(anchor));
      return recurrenceWords(
        wall === undefined ? entry.rule : fillFromAnchor(entry.rule, wall),
        zone,
      );
    }
    case 'once':
      return `once, on ${writtenWords({ ...entry.date, hasTime: true }, zone)}`;
    case 'custom':
      return `by the custom rule "${entry.name}"`;
    case 'reboot':
      return 'each time a worker starts';
  }
}

/** Whether a reader needs the zone. For "every 5 minutes" it would only be noise. */
function readsClock({ entry }: Part): boolean {
  if (entry.kind !== 'cron') return entry.kind === 'recurrence' || entry.kind === 'once';
  const { minutes, hours, dates, weekdays, months, years } = entry.cron;
  const isAlways = hours.length === 24 && months.length === 12 && !(dates ?? weekdays ?? years);
  // Offsets are multiples of 15 minutes, so they cannot move such a set.
  return !(isAlways && minutes.every((minute) => minutes.includes((minute + 15) % 60)));
}

function boundWords(wall: number, wholeDayAt: number): string {
  return mod(wall, DAY) === wholeDayAt ? dateWords(wall) : wallWords(wall);
}

function exceptionsWords({ ranges, crons }: Exceptions, zone: Zone): string | false {
  const dates = ranges.map((range) =>
    [...new Set(range.map((date) => writtenWords(date, zone)))].join(' to '),
  );
  const shown =
    dates.length > MOST_DATES
      ? [...dates.slice(0, MOST_DATES - 1), `${dates.length - MOST_DATES + 1} more dates`]
      : dates;
  const rules = crons.map((one) =>
    clauses(
      cronWords(one.cron).replace(/^every (minute|second), /, ''),
      one.zone.name !== zone.name && zoneWords(one.zone.name),
    ),
  );
  const items = [...shown, ...rules];
  return items.length > 0 && `except ${listWords(items)}`;
}
