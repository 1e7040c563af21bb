import { type Engine, workerWarnings } from '@duly/engine';
import {
  describeSchedule,
  nextRuns,
  type ScheduleLike,
  scheduleWarnings,
  timezoneOf,
} from '@duly/recurrence';
import { z } from 'zod';
import { route } from '../route.ts';
import { Instant, Text, Texts, Time } from '../shapes/basics.ts';
import { ScheduleOptions } from '../shapes/schedule.ts';

export type Preview = Awaited<ReturnType<typeof preview>>;

export const PreviewOptions = ScheduleOptions.extend({
  id: Text.optional(),
  job: Text.optional(),
  createdAt: Instant.describe('The time that intervals count from. Default: now.').optional(),
});

export async function preview(engine: Engine, given: z.infer<typeof PreviewOptions>) {
  const timezone = timezoneOf(given as ScheduleLike, engine.timezone);
  const schedule = { ...given, timezone } as ScheduleLike;
  const options = { from: new Date(), rules: engine.rules };
  return {
    slots: nextRuns(schedule, options),
    words: describeSchedule(schedule),
    warnings: [...scheduleWarnings(schedule, options), ...(await workerWarnings(engine, schedule))],
    timezone,
  };
}

export const previewRoutes = [
  route('post', '/schedules/preview', {
    name: 'schedules.preview',
    summary: 'Describes a schedule in English and lists its next five slots, without storing it.',
    body: PreviewOptions,
    returns: z.object({ slots: z.array(Time), words: Text, warnings: Texts, timezone: Text }),
    handle: async ({ engine, body }) => preview(engine, body),
    record: () => false,
  }),
];
