import { DulyError, show } from '@duly/errors';
import type { Producer } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import { Count, Id, PAGE, pageOf, Reason, SCAN_LIMIT, Texts, Wait } from '../shapes/basics.ts';
import { NewRun, Run, RunQuery } from '../shapes/run.ts';

export async function mustGetRun(producer: Producer, id: string) {
  const run = await producer.runs.get(id);
  if (run) return run;
  throw new DulyError(
    'RUN_NOT_FOUND',
    `There is no run ${show(id)}. It may have been trimmed since it ended.`,
  );
}

export const runRoutes = [
  route({
    name: 'runs.list',
    method: 'get',
    path: '/runs',
    summary: 'Lists open runs, then those that have ended, newest first.',
    query: RunQuery.extend({ ...PAGE, scanLimit: SCAN_LIMIT }),
    answer: pageOf(Run),
    handle: ({ producer, query }) => producer.runs.list(query),
  }),
  route({
    name: 'enqueue',
    method: 'post',
    path: '/runs',
    summary: 'Adds a run, and gives its id.',
    body: NewRun,
    answer: Id,
    status: 201,
    handle: async ({ producer, body: { job, input, ...options } }) => ({
      id: (await producer.enqueue(job, input, options)).id,
    }),
    record: ({ job }, { id }) => ({ runId: id, detail: job }),
  }),
  route({
    name: 'enqueueMany',
    method: 'post',
    path: '/runs/many',
    summary: 'Adds runs. A bad entry adds nothing.',
    body: z.array(NewRun),
    answer: z.array(Id),
    status: 201,
    handle: async ({ producer, body }) =>
      (await producer.enqueueMany(body)).map(({ id }) => ({ id })),
    record: (runs) => ({
      detail: `${runs.length} of ${[...new Set(runs.map(({ job }) => job))].join(', ')}`,
    }),
  }),
  route({
    name: 'runs.retryMany',
    method: 'post',
    path: '/runs/retry',
    summary: 'Retries every failed run that matches. `{}` matches all.',
    body: RunQuery.extend({ status: z.literal('failed').optional() }),
    answer: Count,
    handle: ({ producer, body }) => producer.runs.retry(body),
    record: (filter, { count }) => ({ detail: `${count} that match ${JSON.stringify(filter)}` }),
  }),
  route({
    name: 'runs.get',
    method: 'get',
    path: '/runs/:runId',
    summary: 'Reads a run.',
    answer: Run,
    handle: ({ producer, params }) => mustGetRun(producer, params.runId),
  }),
  route({
    name: 'runs.wait',
    method: 'get',
    path: '/runs/:runId/wait',
    summary: 'Answers once the run has ended, however it does. Its `result` is in the record.',
    query: Wait,
    answer: Run,
    handle: ({ producer, params, query, signal }) =>
      producer.runs.open(params.runId).wait({ ...query, signal }),
  }),
  route({
    name: 'runs.logs',
    method: 'get',
    path: '/runs/:runId/logs',
    summary: "Gives the last 1,000 lines that the run's handler logged.",
    answer: Texts,
    handle: ({ producer, params }) => producer.runs.logs(params.runId),
  }),
  route({
    name: 'runs.cancel',
    method: 'post',
    path: '/runs/:runId/cancel',
    summary: 'Cancels a run. One that has ended stays as it is.',
    body: Reason,
    answer: Run,
    handle: ({ producer, params, body }) => producer.runs.cancel(params.runId, body),
    record: ({ reason }, { scheduleId }) => ({ scheduleId, detail: reason }),
  }),
  route({
    name: 'runs.retry',
    method: 'post',
    path: '/runs/:runId/retry',
    summary: 'Retries a failed run, and reopens its record.',
    answer: Id,
    handle: async ({ producer, params }) => ({ id: (await producer.runs.retry(params.runId)).id }),
  }),
];
