import { DulyError, nearest, show } from '@duly/errors';
import { parseTiming } from './parse-timing.ts';
import { type Instant, parseInstant } from './time/instant.ts';
import { checkTimezone } from './time/zone-name.ts';
import type { Timing } from './timing.ts';
import { type When, whenText } from './when/when-text.ts';

/** The options of a schedule that decide its slots. A whole schedule is accepted too. */
export interface ScheduleLike extends Omit<Timing, 'when' | 'startAt' | 'endAt' | 'except'> {
  /** A rule, or a list of rules, that says when the schedule is due. */
  when: When;
  /** There are no slots before this time. It is the anchor, and can itself be a slot. */
  startAt?: Instant;
  /** There are no slots after this time. A date with no time includes that whole day. */
  endAt?: Instant;
  /** Dates, ranges of dates and cron rules in which there is no slot. */
  except?: string | readonly string[];
  /** The anchor when there is no `startAt`. Default: `from`. */
  createdAt?: Instant;
}

const OPTIONS = 'id when timezone startAt endAt except days dst createdAt'.split(' ');

// The names that other schedulers use for these options.
const FOREIGN_NAMES: [spelling: RegExp, option: string][] = [
  [/^(tz|tzid|zone)$/i, 'timezone'],
  [/^(cron|pattern|every|rrule|schedule|expression)$/i, 'when'],
  [/^(start|from|dtstart|start_?(date|time))$/i, 'startAt'],
  [/^(end|until|stop_?at|end_?(date|time))$/i, 'endAt'],
  [/^(excludes?|exceptions|exdates?)$/i, 'except'],
];

/** Extracts a schedule's timing. Other fields are ignored, unless they look like a typo. */
export function readScheduleLike(schedule: ScheduleLike): { timing: Timing; createdAt?: number } {
  if (typeof schedule !== 'object' || schedule === null || Array.isArray(schedule)) {
    throw new DulyError(
      'INVALID_OPTION',
      `The schedule must be an object such as { when: "0 9 * * *" }, but is ${show(schedule)}.`,
    );
  }
  for (const key of Object.keys(schedule)) checkNotMistyped(key);
  // A schedule that came from JSON may have null for an unset option.
  const timezone = timezoneOf(schedule);
  const instant = (field: 'startAt' | 'endAt' | 'createdAt') =>
    (schedule[field] ?? undefined) === undefined
      ? undefined
      : parseInstant(schedule[field], field, { timezone, endOfDay: field === 'endAt' });
  const timing: Timing = {
    id: schedule.id ?? undefined,
    when: whenText(schedule.when),
    timezone,
    startAt: instant('startAt'),
    endAt: instant('endAt'),
    except:
      typeof schedule.except === 'string' ? [schedule.except] : (schedule.except ?? undefined),
    days: schedule.days ?? undefined,
    dst: schedule.dst ?? undefined,
  };
  return { timing, createdAt: instant('createdAt') };
}

/** Returns the schedule's `timezone`, or else the zone that all its rules name, or `byDefault`. */
export function timezoneOf(
  { id, when, timezone }: Pick<ScheduleLike, 'id' | 'when' | 'timezone'>,
  byDefault = 'UTC',
): string {
  if (timezone !== undefined && timezone !== null) return checkTimezone(timezone);
  return parseTiming({ id: id ?? undefined, when: whenText(when), timezone: byDefault }).zone.name;
}

function checkNotMistyped(key: string): void {
  if (OPTIONS.includes(key)) return;
  // The first letter must match, or `tags` would be taken for a typo of `days`.
  const alike = OPTIONS.filter((option) => option[0] === key[0]?.toLowerCase());
  const meant = FOREIGN_NAMES.find(([spelling]) => spelling.test(key))?.[1] ?? nearest(key, alike);
  if (meant === undefined) return;
  throw new DulyError(
    'UNKNOWN_OPTION',
    `A schedule has no option ${show(key)}. Did you mean "${meant}"?`,
  );
}
