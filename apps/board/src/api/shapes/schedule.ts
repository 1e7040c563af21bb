import type * as library from '@duly/producer';
import { STATES } from '@duly/store';
import { z } from 'zod';
import {
  Duration,
  type Fields,
  Instant,
  named,
  PAGE,
  SCAN_LIMIT,
  Text,
  Texts,
  Time,
  Whole,
} from './basics.ts';
import { Run } from './run.ts';

const State = named('ScheduleState', z.enum(STATES));
const TextOrList = z.union([Text, Texts]);

// JSON has null where an option is unset.
const OPTIONS = {
  id: Text,
  job: Text,
  when: TextOrList.describe('A cron rule, "every 90s", "every monday at 9am" and so on.'),
  input: z.unknown().optional(),
  timezone: Text.nullish(),
  description: Text.nullish(),
  tags: Texts.nullish(),
  startAt: Instant.nullish(),
  endAt: Instant.nullish(),
  limit: z.number().nullish(),
  immediately: z.boolean().nullish(),
  jitter: Duration.nullish(),
  except: TextOrList.nullish(),
  days: z.enum(['either', 'both']).nullish(),
  dst: z
    .strictObject({ gap: z.enum(['run', 'skip']), repeat: z.enum(['once', 'twice']) })
    .partial()
    .nullish(),
  missed: z.enum(['latest', 'all', 'skip']).nullish(),
  overlap: z.enum(['skip', 'queue', 'replace', 'allow']).nullish(),
  startWithin: Duration.nullish(),
  queue: Text.nullish(),
  priority: z.number().nullish(),
  pauseAfterFailures: z.number().nullish(),
  keep: z.strictObject({ count: z.number(), age: Duration }).partial().nullish(),
  alert: z
    .union([
      z.literal(false),
      z.strictObject({ afterFailures: z.number(), noSuccessFor: Duration }).partial(),
    ])
    .nullish(),
} satisfies Fields<library.ScheduleOptions>;

const STANDING = {
  source: Text.describe('The source that owns it.').optional(),
  createdAt: Time,
  state: State,
  reason: Text.describe('Why it is broken.').optional(),
  pause: z.object({ at: Time, until: Time.optional(), note: Text.optional() }).optional(),
  running: z.boolean(),
  nextRunAt: Time.optional(),
  lastRun: Run.optional(),
  lastSuccessAt: Time.optional(),
  runCount: Whole,
  failures: Whole.describe('Failed runs in a row.'),
} satisfies Fields<Omit<library.Schedule, keyof typeof OPTIONS>>;

export const Schedule = named('Schedule', z.object({ ...OPTIONS, ...STANDING }));
export const SetSchedule = named('SetSchedule', Schedule.extend({ warnings: Texts }));

const IGNORED = Object.fromEntries(
  [...Object.keys(STANDING), 'warnings'].map((key) => [
    key,
    z.unknown().describe('Ignored, so that what was read can be set again.').optional(),
  ]),
) as Record<never, never>;

export const ScheduleOptions = named('ScheduleOptions', z.strictObject({ ...OPTIONS, ...IGNORED }));

export const ScheduleQuery = z
  .strictObject({
    tag: Text,
    state: State,
    source: Text,
    job: Text,
    text: Text.describe('Part of the id, description, job, when or a tag, in any letter case.'),
    sort: z.enum(['id', 'nextRunAt', 'state', 'lastRun', 'duration']),
    scanLimit: SCAN_LIMIT,
    ...PAGE,
  } satisfies Fields<library.ScheduleFilter>)
  .partial();

export const PauseOptions = z
  .strictObject({
    note: Text,
    until: Instant,
    for: Duration,
  } satisfies Fields<library.PauseOptions>)
  .partial();

/** The options as the producer types them. It reads null as unset. */
export function asOptions(options: z.infer<typeof ScheduleOptions>): library.ScheduleOptions {
  return options as library.ScheduleOptions;
}
