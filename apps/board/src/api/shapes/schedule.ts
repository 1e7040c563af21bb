import type * as library from '@duly/engine';
import { SCHEDULE_SCHEMA } from '@duly/job';
import type { ScheduleFilter as LibraryFilter } from '@duly/producer';
import { STATES } from '@duly/scheduling';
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
import { optionShapes } from './options.ts';
import { Run } from './run.ts';

const State = named('ScheduleState', z.enum(STATES));
const { when, ...otherOptions } = optionShapes(SCHEDULE_SCHEMA, { nullable: true });
const OPTIONS = { id: Text, job: Text, when, input: z.unknown().optional(), ...otherOptions };

const READ_ONLY = {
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

export const Schedule = named('Schedule', z.object({ ...OPTIONS, ...READ_ONLY }));
export const SetSchedule = named('SetSchedule', Schedule.extend({ warnings: Texts }));

const IGNORED = Object.fromEntries(
  [...Object.keys(READ_ONLY), 'warnings'].map((key) => [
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
  } satisfies Fields<LibraryFilter>)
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
