import { DulyError } from '@duly/errors';
import { type Core, readActivity, readTimeline } from '@duly/producer';
import { z } from 'zod';
import { type Route, route } from '../api/route.ts';
import { PreviewOptions, preview } from '../api/routes/preview.ts';
import { PAGE } from '../api/shapes/basics.ts';
import { RunQuery } from '../api/shapes/run.ts';
import { ScheduleQuery } from '../api/shapes/schedule.ts';
import { cached } from '../cached.ts';
import { overview } from './overview.ts';
import { runPage, runsPage } from './runs.ts';
import { schedulePage, schedulesPage } from './schedules.ts';

const read = { name: '', summary: '', method: 'get', answer: z.unknown() } as const;

/** What the pages poll. Each read is bounded. These shapes are the pages' own, and may change. */
export function pageData(core: Core): Route[] {
  const timeline = cached(5000, () => readTimeline(core));
  return [
    route({
      ...read,
      path: '/overview',
      query: z.strictObject({ shown: z.enum(['5', '100']).default('5') }),
      handle: (call) => overview(call, Number(call.query.shown)),
    }),
    // Any answer tells a page that Redis is there, so one from the cache must make sure.
    route({ ...read, path: '/timeline', handle: () => core.store.ping().then(timeline) }),
    route({
      ...read,
      path: '/activity',
      query: z.strictObject({ span: z.enum(['hour', 'day']) }),
      handle: ({ query }) => readActivity(core.store, query.span),
    }),
    route({
      ...read,
      path: '/schedules',
      query: ScheduleQuery.omit({ limit: true, scanLimit: true }),
      handle: ({ producer, query }) => schedulesPage(producer, query),
    }),
    route({
      ...read,
      path: '/schedules/:scheduleId',
      handle: (call) => schedulePage(call, call.params.scheduleId),
    }),
    route({
      ...read,
      path: '/runs',
      query: RunQuery.extend({ cursor: PAGE.cursor }),
      handle: ({ producer, query }) => runsPage(producer, query),
    }),
    route({ ...read, path: '/runs/:runId', handle: (call) => runPage(call, call.params.runId) }),
    route({
      ...read,
      method: 'post',
      path: '/preview',
      body: PreviewOptions,
      record: () => false,
      async handle({ body }) {
        try {
          return preview(core, body);
        } catch (error) {
          // A rule that is half typed is no failed request.
          if (error instanceof DulyError) return { refusal: error.message };
          throw error;
        }
      },
    }),
  ];
}
