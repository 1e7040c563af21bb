import { DulyError, nearest, show } from '@duly/errors';
import { readPlan } from './plan.ts';
import { type Instant, parseInstant } from './time/instant.ts';
import { checkTimezone } from './time/zone-name.ts';
import type { Timing } from './timing.ts';
import { type When, whenText } from './when/when-text.ts';

/** The options of a schedule that decide its slots. A whole schedule will do. */
export interface ScheduleLike extends Omit<Timing, 'when' | 'startAt' | 'endAt' | 'except'> {
  /** As a schedule's. */
  when: When;
  /** No slot is earlier. It is the anchor, and may itself be a slot. */
  startAt?: Instant;
  /** No slot is later. A date with no time includes that whole day. */
  endAt?: Instant;
  /** Dates, ranges of dates and cron rules in which there is no slot. */
  except?: string | readonly string[];
  /** The anchor when there is no `startAt`. Default: `from`. */
  createdAt?: Instant;
}

const OPTIONS = [
  'id',
  'when',
  'timezone',
  'startAt',
  'endAt',
  'except',
  'days',
  'dst',
  'createdAt',
];

// What other schedulers call them.
const FOREIGN: [spelling: RegExp, option: string][] = [
  [/^(tz|tzid|zone)$/i, 'timezone'],
  [/^(cron|pattern|every|rrule|schedule|expression)$/i, 'when'],
  [/^(start|from|dtstart|start_?(date|time))$/i, 'startAt'],
  [/^(end|until|stop_?at|end_?(date|time))$/i, 'endAt'],
  [/^(excludes?|exceptions|exdates?)$/i, 'except'],
];

/** Takes the timing out of a schedule. Other fields are ignored, unless they look like a slip. */
export function readScheduleLike(schedule: ScheduleLike): { timing: Timing; createdAt?: number } {
  if (typeof schedule !== 'object' || schedule === null || Array.isArray(schedule)) {
    throw new DulyError(
      'INVALID_OPTION',
      `The schedule must be an object such as { when: "0 9 * * *" }, but is ${show(schedule)}.`,
    );
  }
  for (const key of Object.keys(schedule)) checkNotMistyped(key);
  // JSON has null where an option is unset.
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

/** A schedule's zone: its `timezone`, or else the one that all its rules name, or else `byDefault`. */
export function timezoneOf(
  { id, when, timezone }: Pick<ScheduleLike, 'id' | 'when' | 'timezone'>,
  byDefault = 'UTC',
): string {
  if (timezone !== undefined && timezone !== null) return checkTimezone(timezone);
  return readPlan({ id: id ?? undefined, when: whenText(when), timezone: byDefault }).zone.name;
}

function checkNotMistyped(key: string): void {
  if (OPTIONS.includes(key)) return;
  // `tags` is two edits from `days`, and `updatedAt` three from `createdAt`.
  const alike = OPTIONS.filter((option) => option[0] === key[0]?.toLowerCase());
  const meant = FOREIGN.find(([spelling]) => spelling.test(key))?.[1] ?? nearest(key, alike);
  if (meant === undefined) return;
  throw new DulyError(
    'UNKNOWN_OPTION',
    `A schedule has no option ${show(key)}. Did you mean "${meant}"?`,
  );
}
