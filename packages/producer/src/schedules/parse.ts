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
import {
  checkTiming,
  parseDuration,
  parseInstant,
  type Rules,
  timezoneOf,
  whenText,
} from '@duly/schedule';
import type { Definition } from '@duly/store';
import { timingOf } from '../decide/plan.ts';
import { defined } from '../defined.ts';
import { type JobCall, readEach, readJobCall, type Unfinished } from '../job-call.ts';

type Optional = Omit<Definition, 'job' | 'input' | 'when' | 'timezone' | 'source'>;
type Reader<T> = (value: unknown, key: string, timezone: string) => T;

const READERS: { [Key in keyof Required<Optional>]: Reader<Optional[Key]> } = {
  startAt: instantOf,
  endAt: instantOf,
  // The timeline checks these three.
  except: (value) => [value].flat() as string[],
  days: (value) => value as Definition['days'],
  dst: (value) => (isObject(value) ? defined(value) : value) as Definition['dst'],
  limit: atLeastOne,
  immediately: checkBoolean,
  jitter: asGiven(parseDuration),
  missed: (value, key) => checkChoice(value, key, ['latest', 'all', 'skip']),
  overlap: (value, key) => checkChoice(value, key, ['skip', 'queue', 'replace', 'allow']),
  startWithin: asGiven(checkPositiveDuration),
  keep: keepOf,
  description: (value, key) => checkText(value, key),
  tags: tagsOf,
  queue: (value, key) => checkName(value, key),
  priority: checkPriority,
  pauseAfterFailures: atLeastOne,
  alert: alertOf,
};
const FIELDS = new Map<string, Reader<unknown>>(Object.entries(READERS));
const OPTIONS = ['id', 'job', 'input', 'when', 'timezone', ...FIELDS.keys()];
const STANDING = ['source', 'createdAt', 'state', 'reason', 'pause', 'running', 'warnings'];
const READ_ONLY = [...STANDING, 'nextRunAt', 'lastRun', 'lastSuccessAt', 'runCount', 'failures'];
const MAX_TAGS = 100;

export interface ParsedSchedule {
  id: string;
  definition: Definition;
  /** The custom rules that it names, and that were not given. */
  missingRules: readonly string[];
  /** Why it would never be due if it were created now. One that exists has another anchor. */
  doubt: DulyError | undefined;
}

export interface CheckOptions {
  /** The zone of a schedule that names none. Default `'UTC'`. */
  timezone?: string;
  rules?: Rules;
}

/** Checks everything about a schedule that needs no Redis, and gives its stored form. */
export async function checkSchedule(
  schedule: unknown,
  options: CheckOptions = {},
): Promise<ParsedSchedule> {
  const parsed = readSchedule(schedule, options);
  await parsed.checkInput?.();
  return parsed;
}

export function checkSchedules(list: unknown, options: CheckOptions): Promise<ParsedSchedule[]> {
  const ids = new Set<string>();
  return readEach(list, 'The schedules', (entry) => {
    const parsed = readSchedule(entry, options);
    if (ids.has(parsed.id)) {
      throw new DulyError(
        'SCHEDULE_EXISTS',
        `An earlier entry has the id ${show(parsed.id)} too. Give each its own.`,
      );
    }
    ids.add(parsed.id);
    return parsed;
  });
}

function readSchedule(schedule: unknown, options: CheckOptions): ParsedSchedule & Unfinished {
  // What `get` gives may be set again. Anything else with such a field is a mistake.
  const wasRead = typeof schedule === 'object' && schedule !== null && 'createdAt' in schedule;
  checkKeys('A schedule', schedule, wasRead ? [...OPTIONS, ...READ_ONLY] : OPTIONS);
  const id = checkName(schedule.id, "The schedule's id");
  try {
    const call = readJobCall(schedule.job ?? undefined, schedule.input);
    const definition = definitionOf(id, schedule, call, options.timezone ?? 'UTC');
    const from = { anchor: Date.now(), rules: options.rules };
    const { missingRules, doubt } = checkTiming(timingOf(id, definition), from);
    const checkInput = call.checkInput && inSchedule(id, call.checkInput);
    return { id, definition, missingRules, doubt, checkInput };
  } catch (error) {
    throw inContext(`Schedule ${show(id)}`, error);
  }
}

function inSchedule(id: string, check: () => Promise<unknown>) {
  return () => check().catch((error) => Promise.reject(inContext(`Schedule ${show(id)}`, error)));
}

function definitionOf(
  id: string,
  given: Record<string, unknown>,
  call: JobCall,
  zone: string,
): Definition {
  const { name, input, route } = call;
  const when = whenText(given.when ?? undefined);
  const timezone = timezoneOf({ id, when, timezone: given.timezone as string | undefined }, zone);
  const definition: Definition = { job: name, when, timezone };
  if (input !== undefined) definition.input = input;
  for (const key in given) {
    const read = FIELDS.get(key);
    // JSON has null where an option is unset.
    if (!read || given[key] === null || given[key] === undefined) continue;
    const value = read(given[key], key, timezone);
    if (value !== undefined) Object.assign(definition, { [key]: value });
  }
  if (route) definition.queue ??= route.queue;
  if (route?.priority) definition.priority ??= route.priority;
  return definition;
}

function atLeastOne(value: unknown, key: string): number {
  return checkInteger(value, key, 1);
}

function instantOf(value: unknown, key: string, timezone: string): number {
  return parseInstant(value, key, { timezone, endOfDay: key === 'endAt' });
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
