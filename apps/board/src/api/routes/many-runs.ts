import { WAIT_KINDS, type WaitCause } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import {
  Count,
  Estimated,
  type Fields,
  named,
  PAGE,
  pageOf,
  QueryDuration,
  SCAN_LIMIT,
  Text,
  Texts,
  Time,
  Whole,
} from '../shapes/basics.ts';
import { Run, RunQuery } from '../shapes/run.ts';

const Cause = named(
  'WaitCause',
  z.object({
    kind: z.enum(WAIT_KINDS),
    reason: Text,
    count: Whole,
    estimated: Estimated,
    since: Time.describe('When the run that has waited longest became due.').optional(),
    runId: Text.optional(),
    status: z.enum(['waiting', 'retrying']).optional(),
    jobs: Texts,
    queues: Texts,
    tenant: Text.optional(),
  } satisfies Fields<WaitCause>),
);

const dryRun = z.boolean().describe('Counts the runs, and changes none.').optional();

export const RetryMany = RunQuery.extend({ status: z.literal('failed').optional(), dryRun });
export const CancelMany = RunQuery.extend({
  status: z.enum(['delayed', 'waiting', 'running', 'retrying']).optional(),
  all: z.literal(true).describe('Needed if there is no other condition.').optional(),
  reason: Text.optional(),
  dryRun,
});

/** A search's text is left out, because it may be part of an input. */
export function describeBulk(
  { dryRun, text, ...filter }: { dryRun?: boolean; text?: string; reason?: string },
  { count }: { count: number },
) {
  const search = text === undefined ? '' : ' and a search';
  return !dryRun && { detail: `${count} that match ${JSON.stringify(filter)}${search}` };
}

export const UpcomingQuery = z.strictObject({
  within: QueryDuration.describe('How far ahead to look. Default "1h".').optional(),
  ...PAGE,
});

export const manyRunsRoutes = [
  route('get', '/runs', {
    name: 'runs.list',
    summary: 'Lists unfinished runs, and then finished runs, newest first.',
    query: RunQuery.extend({ ...PAGE, scanLimit: SCAN_LIMIT }),
    returns: pageOf(Run).extend({
      searched: z
        .object({ count: Whole, total: Whole })
        .describe('With `text`: how far the search has come.')
        .optional(),
    }),
    handle: ({ producer, query }) => producer.runs.list(query),
  }),
  route('post', '/runs/retry', {
    name: 'runs.retryMany',
    summary: 'Retries every failed run that matches. `{}` matches all.',
    body: RetryMany,
    returns: Count,
    handle: ({ producer, body: { dryRun, ...filter } }) => producer.runs.retry(filter, { dryRun }),
    record: describeBulk,
  }),
  route('post', '/runs/cancel', {
    name: 'runs.cancelMany',
    summary: 'Cancels every run that matches and has not ended.',
    body: CancelMany,
    returns: Count,
    handle: ({ producer, body: { dryRun, reason, ...filter } }) =>
      producer.runs.cancel(filter, { dryRun, reason }),
    record: describeBulk,
  }),
  // These two are not under /runs, where a run's id could be the same word.
  route('get', '/waiting-runs', {
    name: 'runs.waiting',
    summary: 'Totals the runs that wait, by cause.',
    returns: pageOf(Cause).extend({
      incomplete: z.literal(true).describe('Some runs are still being indexed.').optional(),
    }),
    handle: ({ producer }) => producer.runs.waiting(),
  }),
  route('get', '/upcoming-runs', {
    name: 'runs.upcoming',
    summary: 'Lists the delayed runs and the slots that will come due, soonest first.',
    query: UpcomingQuery,
    returns: pageOf(Run),
    handle: ({ producer, query }) => producer.runs.upcoming(query),
  }),
];
