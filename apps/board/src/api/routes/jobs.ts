import { OUTCOMES, type Percentiles } from '@duly/engine';
import type { ErrorGroup, JobRecord, JobStats } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import {
  Estimated,
  type Fields,
  named,
  PAGE,
  pageOf,
  Text,
  Time,
  Whole,
} from '../shapes/basics.ts';

const Times = named(
  'Percentiles',
  z
    .object({ p50: Whole, p95: Whole, p99: Whole, max: Whole } satisfies Fields<Percentiles>)
    .describe('Milliseconds, each up to 10% too high.'),
);

const stats = {
  outcomes: z.record(z.enum(OUTCOMES), Whole),
  retries: Whole,
  failureRate: z.number().describe('From 0 to 1.').optional(),
  duration: Times.optional(),
  lateness: Times.optional(),
} satisfies Fields<JobStats>;

const Errors = named(
  'ErrorGroup',
  z.object({
    job: Text,
    status: z.enum(['failed', 'retrying']),
    cause: Text.describe('Give it as `error` in a filter of runs.'),
    message: Text,
    runId: Text,
    lastFailureAt: Time.optional(),
    count: Whole,
    estimated: Estimated,
  } satisfies Fields<ErrorGroup>),
);

const Job = named(
  'Job',
  z.object({
    name: Text,
    paused: z.boolean(),
    workers: Whole,
    counts: z.record(z.enum(['delayed', 'waiting', 'running', 'retrying']), Whole),
    ...stats,
    consecutiveFailures: Whole,
    errors: z.array(Errors),
    intervals: z.array(z.object({ at: Time, ...stats })),
  } satisfies Fields<JobRecord>),
);

export const JobSpan = z.strictObject({
  span: z.enum(['hour', 'day']).describe('The period of the figures. Default "day".').optional(),
});
export const JobQuery = JobSpan.extend({ sort: z.enum(['name', 'failed']).optional(), ...PAGE });

export const jobRoutes = [
  route('get', '/jobs', {
    name: 'jobs.list',
    summary: 'Lists jobs, with their counts, times and errors.',
    query: JobQuery,
    returns: pageOf(Job),
    handle: ({ producer, query }) => producer.jobs.list(query),
  }),
  route('get', '/jobs/:job', {
    name: 'jobs.get',
    summary: "Reads a job's counts, times and errors.",
    query: JobSpan,
    returns: Job,
    handle: ({ producer, params, query }) => producer.jobs.get(params.job, query),
  }),
  ...(['pause', 'resume'] as const).map((call) =>
    route('post', `/jobs/:job/${call}`, {
      name: `jobs.${call}`,
      summary:
        call === 'pause'
          ? 'Pauses a job in every queue. Runs in progress finish.'
          : 'Resumes a job.',
      handle: ({ producer, params }) => producer.jobs[call](params.job),
    }),
  ),
];
