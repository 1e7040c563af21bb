import { checkList, checkName, DulyError, show } from '@duly/errors';
import { type Duration, type Instant, parseInstant, type When, whenText } from '@duly/recurrence';
import { type OptionType, option, type SchemaOf } from './option-schema.ts';
import * as types from './option-types.ts';

/** A schedule's options, apart from its job and input. */
export interface ScheduleSettings {
  /** The schedule's unique id: 1 to 200 characters of any Unicode. */
  id: string;
  /** A cron rule, rate, calendar phrase, instant or RRULE. A list has the slots of all its rules. */
  when: When;
  /** An IANA name. Default: the zone that all its rules name, else the producer's, else UTC. */
  timezone?: string;
  /** Text to show on the board. Default: none. */
  description?: string;
  /** Labels for listing, pausing, resuming, running and removing schedules together. */
  tags?: readonly string[];
  /**
   * No slot is earlier than this time, which may itself be a slot. Rates count from it.
   * Default: when the schedule was created.
   */
  startAt?: Instant;
  /** No slot is later than this time. A date with no time includes that whole day. */
  endAt?: Instant;
  /** How many slots may start in all. Default: no limit. */
  limit?: number;
  /** Adds one extra run when the schedule is created. Default false. */
  immediately?: boolean;
  /** Delays each start by a fixed fraction of this, and never past the next slot. Default 0. */
  jitter?: Duration;
  /** Dates, ranges of dates and cron rules in which there is no slot. */
  except?: string | readonly string[];
  /** Which of a cron rule's two day fields must match, when both are set. Default `'either'`. */
  days?: 'either' | 'both';
  /** What happens at a fixed time that the clock skips or repeats. Default: `'run'`, `'once'`. */
  dst?: { gap?: 'run' | 'skip'; repeat?: 'once' | 'twice' };
  /**
   * What to do with slots that no worker could start on time: run the `'latest'` (the default),
   * run `'all'` in order, or `'skip'` even the latest once it is a minute late.
   */
  missed?: 'latest' | 'all' | 'skip';
  /**
   * What to do with a slot that is due while an earlier run has not ended. Default `'skip'`, or
   * `'queue'` with `missed: 'all'`.
   */
  overlap?: 'skip' | 'queue' | 'replace' | 'allow';
  /** A slot that has not started this long after it was due is recorded as missed. */
  startWithin?: Duration;
  /** The queue for its runs. Default: the job's. */
  queue?: string;
  /** Runs with a higher priority start first. Default: the job's. */
  priority?: number;
  /** The tenant of its runs. Default: what the job's `tenant` option gives. */
  tenant?: string;
  /** Pauses the schedule once this many runs in a row have failed. Default: never. */
  pauseAfterFailures?: number;
  /** How much history to keep. Default: 1,000 records, and 90 days. */
  keep?: { count?: number; age?: Duration };
  /**
   * When it raises alerts: once `afterFailures` runs in a row have failed (default 1), and when it
   * has had no success for `noSuccessFor` (default: never). `false` turns all its alerts off.
   */
  alert?: false | { afterFailures?: number; noSuccessFor?: Duration };
}

const MAX_TAGS = 100;

const texts = { kind: 'list', item: types.text, acceptsSingle: true } as const;
const period = asWritten(types.positiveDuration);

const alert = types.object({
  afterFailures: option(types.count, 'Alert after this many failed runs in a row. Default: 1.'),
  noSuccessFor: option(period, 'Alert after this long with no success.'),
});

/** No option has a `default` value, because a schedule stores only what the user set. */
export const SCHEDULE_SCHEMA = {
  when: option(
    { ...texts, parse: whenText },
    'When it is due, such as "30 2 * * *", "every 90s" or "every monday at 9am".',
    { required: true, flag: '--when <text>' },
  ),
  timezone: option(types.text, 'An IANA time zone. Default: UTC.', { flag: '--tz <zone>' }),
  description: option(types.text, 'Text to show on the board.'),
  tags: option(
    { kind: 'list', item: types.name, parse: parseTags },
    'Labels by which schedules are listed, paused and run.',
    { flag: '--tag <tag>' },
  ),
  startAt: option(types.instant, 'No slot is earlier than this time, such as 2030-01-31T09:00.'),
  endAt: option(
    { kind: 'instant', parse: parseEnd },
    'No slot is later than this time; a date alone includes that whole day.',
  ),
  limit: option(types.count, 'How many slots may start in all.'),
  immediately: option(types.boolean, 'Add one extra run when the schedule is created.'),
  jitter: option(asWritten(types.duration), 'Delay each start by up to this long, such as 5m.'),
  except: option(
    // The entries are checked together with `when`, by `checkTiming`.
    { ...texts, parse: (value) => [value].flat() as string[] },
    'Dates, ranges of dates or cron rules in which there is no slot.',
    { flag: '--except <dates>' },
  ),
  days: option(
    types.choice('either', 'both'),
    "Whether either or both of a cron rule's day fields must match. Default: either.",
    { flag: '--days <which>' },
  ),
  dst: option(
    types.object({
      gap: option(
        types.choice('run', 'skip'),
        'Whether to run or skip a time that the clock skips. Default: run.',
      ),
      repeat: option(
        types.choice('once', 'twice'),
        'Whether to run once or twice at a time that the clock repeats. Default: once.',
      ),
    }),
    'What happens at fixed times when the clock changes.',
  ),
  missed: option(
    types.choice('latest', 'all', 'skip'),
    'Of the slots that no worker could start, run the latest, run all in order, or skip any that is a minute late. Default: latest.',
  ),
  overlap: option(
    types.choice('skip', 'queue', 'replace', 'allow'),
    'While an earlier run has not ended, skip the slot, queue it, replace that run, or allow both. Default: skip, or queue if missed is all.',
  ),
  startWithin: option(
    period,
    'Record a run as missed if it has not started this long after it was due.',
  ),
  queue: option(types.name, "The queue for its runs. Default: the job's."),
  priority: option(types.priority, "A higher priority starts first. Default: the job's."),
  tenant: option(types.name, "The tenant of its runs. Default: the job's."),
  pauseAfterFailures: option(types.count, 'Pause after this many failed runs in a row.'),
  keep: option(
    types.object({
      count: option(types.count, 'The most records of history to keep. Default: 1000.'),
      age: option(period, 'How long to keep a record of history. Default: 90d.'),
    }),
    'How much history is kept.',
  ),
  alert: option(
    { ...alert, acceptsFalse: true, parse: parseAlert },
    'When the schedule raises alerts, or false for none.',
  ),
} satisfies SchemaOf<Omit<ScheduleSettings, 'id'>>;

/** Checks a duration but keeps it as it was written, so that it reads back the same. */
function asWritten(type: OptionType<number>): OptionType<string | number> {
  function parse(value: unknown, field: string) {
    type.parse(value, field);
    return value as string | number;
  }
  return { ...type, parse };
}

function parseEnd(value: unknown, field: string, timezone?: string): number {
  return parseInstant(value, field, { timezone, endOfDay: true });
}

function parseTags(value: unknown): string[] | undefined {
  const tags = [...new Set(checkList(value, 'tags'))];
  if (tags.length > MAX_TAGS) {
    throw new DulyError('LIMIT_EXCEEDED', `tags has ${tags.length}, and the limit is ${MAX_TAGS}.`);
  }
  return tags.length === 0 ? undefined : tags.map((tag) => checkName(tag, 'A tag'));
}

function parseAlert(value: unknown, field: string) {
  if (value === false) return false;
  if (typeof value === 'object' && value && !Array.isArray(value)) return alert.parse(value, field);
  throw new DulyError(
    'INVALID_OPTION',
    `alert must be false, or an object with afterFailures or noSuccessFor, but is ${show(value)}. Leave it out for the usual alerts.`,
  );
}
