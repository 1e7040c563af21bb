import { checkKeys, DulyError, inContext, show } from '@duly/errors';
import {
  checkBoolean,
  checkChoice,
  checkInteger,
  checkList,
  checkName,
  checkPositiveDuration,
  checkPriority,
  checkText,
  optional,
} from '@duly/job';
import { checkTimezone, parseDuration, parseInstant, type Rules, whenText } from '@duly/schedule';
import type { Definition } from '@duly/store';
import { planOf } from '../decide/plan.ts';
import { defined } from '../defined.ts';
import { readJobCall } from '../job-call.ts';

const TIMING = ['when', 'timezone', 'startAt', 'endAt', 'except', 'days', 'dst'];
const POLICY = ['limit', 'immediately', 'jitter', 'missed', 'overlap', 'startWithin', 'keep'];
const OTHER = ['description', 'tags', 'queue', 'priority', 'pauseAfterFailures', 'alert'];
const OPTIONS = ['id', 'job', 'input', ...TIMING, ...POLICY, ...OTHER];
const STANDING = ['source', 'createdAt', 'state', 'reason', 'pause', 'running', 'warnings'];
const READ_ONLY = [...STANDING, 'nextRunAt', 'lastRun', 'lastSuccessAt', 'runCount', 'failures'];
const MAX_TAGS = 100;

export interface ParsedSchedule {
  id: string;
  definition: Definition;
  /** The custom rules that it names, and that were not given. */
  missingRules: readonly string[];
}

export interface CheckOptions {
  /** The zone of a schedule that names none. Default `'UTC'`. */
  timezone?: string;
  rules?: Rules;
}

/** Checks everything about a schedule that needs no Redis, and gives its stored form. */
export async function checkSchedule(
  schedule: unknown,
  { timezone = 'UTC', rules }: CheckOptions = {},
): Promise<ParsedSchedule> {
  // What `get` gives may be set again. Anything else with such a field is a mistake.
  const wasRead = typeof schedule === 'object' && schedule !== null && 'createdAt' in schedule;
  checkKeys('A schedule', schedule, wasRead ? [...OPTIONS, ...READ_ONLY] : OPTIONS);
  const id = checkName(schedule.id, "The schedule's id");
  try {
    // JSON has null where an option is unset.
    const given = Object.entries(schedule).filter(
      ([key, value]) => value !== null || key === 'input',
    );
    const definition = await definitionOf(Object.fromEntries(given), timezone);
    const { timeline } = planOf(id, definition, { anchor: Date.now(), rules });
    return { id, definition, missingRules: timeline.missingRules };
  } catch (error) {
    throw inContext(`Schedule ${show(id)}`, error);
  }
}

/** Names the entry that is bad. */
export async function checkSchedules(
  list: unknown,
  options: CheckOptions,
): Promise<ParsedSchedule[]> {
  const parsed = new Map<string, ParsedSchedule>();
  for (const [index, entry] of checkList(list, 'The schedules').entries()) {
    try {
      const schedule = await checkSchedule(entry, options);
      if (parsed.has(schedule.id)) {
        throw new DulyError(
          'SCHEDULE_EXISTS',
          `An earlier entry has the id ${show(schedule.id)} too. Give each its own.`,
        );
      }
      parsed.set(schedule.id, schedule);
    } catch (error) {
      throw inContext(`Entry ${index}`, error);
    }
  }
  return [...parsed.values()];
}

async function definitionOf(given: Record<string, unknown>, zone: string): Promise<Definition> {
  const { name, input, route } = await readJobCall(given.job, given.input);
  const timezone = checkTimezone(given.timezone ?? zone);
  const field = <T>(key: string, check: (value: unknown, key: string) => T) =>
    optional(given[key], (value) => check(value, key));
  const atLeastOne = (value: unknown, key: string) => checkInteger(value, key, 1);
  const instant = (value: unknown, key: string) =>
    parseInstant(value, key, { timezone, endOfDay: key === 'endAt' });
  return defined({
    job: name,
    input,
    when: whenText(given.when),
    timezone,
    description: field('description', checkText),
    tags: field('tags', tagsOf),
    startAt: field('startAt', instant),
    endAt: field('endAt', instant),
    limit: field('limit', atLeastOne),
    immediately: field('immediately', checkBoolean),
    jitter: field('jitter', asGiven(parseDuration)),
    // The timeline checks these three.
    except: field('except', (value) => [value].flat() as string[]),
    days: given.days as Definition['days'],
    dst: field('dst', (value) => (isObject(value) ? defined(value) : value) as Definition['dst']),
    missed: field('missed', (value, key) => checkChoice(value, key, ['latest', 'all', 'skip'])),
    overlap: field('overlap', (value, key) =>
      checkChoice(value, key, ['skip', 'queue', 'replace', 'allow']),
    ),
    startWithin: field('startWithin', asGiven(checkPositiveDuration)),
    queue: field('queue', checkName) ?? route?.queue,
    priority: field('priority', checkPriority) ?? (route?.priority || undefined),
    pauseAfterFailures: field('pauseAfterFailures', atLeastOne),
    keep: field('keep', keepOf),
    alert: field('alert', alertOf),
  });
}

/** A duration reads back as it was written. */
function asGiven(check: (value: unknown, field: string) => number) {
  return (value: unknown, field: string) => {
    check(value, field);
    return value as string | number;
  };
}

function tagsOf(value: unknown): string[] | undefined {
  const tags = [...new Set(checkList(value, 'tags'))];
  if (tags.length > MAX_TAGS) {
    throw new DulyError('LIMIT_EXCEEDED', `tags has ${tags.length}, and the limit is ${MAX_TAGS}.`);
  }
  return tags.length === 0 ? undefined : tags.map((tag) => checkName(tag, 'A tag'));
}

function keepOf(keep: unknown): Definition['keep'] {
  checkKeys('keep', keep, ['count', 'age']);
  return defined({
    count: optional(keep.count, (count) => checkInteger(count, 'keep.count', 1)),
    age: optional(keep.age, (age) => asGiven(checkPositiveDuration)(age, 'keep.age')),
  });
}

function alertOf(alert: unknown): Definition['alert'] {
  if (alert === false) return false;
  if (!isObject(alert)) {
    throw new DulyError(
      'INVALID_OPTION',
      `alert must be false, or an object with afterFailures or noSuccessFor, but is ${show(alert)}. Leave it out for the usual alerts.`,
    );
  }
  checkKeys('alert', alert, ['afterFailures', 'noSuccessFor']);
  const { afterFailures, noSuccessFor } = alert;
  return defined({
    afterFailures: optional(afterFailures, (count) =>
      checkInteger(count, 'alert.afterFailures', 1),
    ),
    noSuccessFor: optional(noSuccessFor, (time) =>
      asGiven(checkPositiveDuration)(time, 'alert.noSuccessFor'),
    ),
  });
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
