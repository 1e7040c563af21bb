import type { Core } from '@duly/producer';
import {
  describeSchedule,
  nextRuns,
  type ScheduleLike,
  scheduleWarnings,
  timezoneOf,
} from '@duly/schedule';
import { z } from 'zod';
import { route } from '../route.ts';
import { Instant, Text, Texts, Time } from '../shapes/basics.ts';
import { ScheduleOptions } from '../shapes/schedule.ts';

export type Preview = ReturnType<typeof preview>;

export const PreviewOptions = ScheduleOptions.extend({
  id: Text.optional(),
  job: Text.optional(),
  createdAt: Instant.describe('The anchor. Default: now.').optional(),
});

export function preview(
  { rules, timezone: byDefault }: Core,
  given: z.infer<typeof PreviewOptions>,
) {
  const timezone = timezoneOf(given as ScheduleLike, byDefault);
  const schedule = { ...given, timezone } as ScheduleLike;
  const options = { from: new Date(), rules };
  return {
    slots: nextRuns(schedule, options),
    words: describeSchedule(schedule),
    warnings: scheduleWarnings(schedule, options),
    timezone,
  };
}

export const previewRoutes = [
  route({
    name: 'schedules.preview',
    method: 'post',
    path: '/schedules/preview',
    summary: 'Says a rule in words, with its next five slots. It stores nothing.',
    body: PreviewOptions,
    answer: z.object({ slots: z.array(Time), words: Text, warnings: Texts, timezone: Text }),
    handle: async ({ core, body }) => preview(core, body),
    record: () => false,
  }),
];
