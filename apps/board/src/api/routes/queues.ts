import type * as job from '@duly/job';
import type { LimitScope, QueueRecord, WorkerRecord } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import {
  Duration,
  type Fields,
  named,
  PAGE,
  pageOf,
  Text,
  Texts,
  Time,
  Whole,
} from '../shapes/basics.ts';

const Limits = named(
  'Limits',
  z
    .strictObject({
      concurrency: z.number(),
      rate: z.strictObject({ max: z.number(), per: Duration }),
      whenFull: z.enum(['wait', 'skip']),
    } satisfies Fields<job.Limits>)
    .partial(),
);

const Queue = named(
  'Queue',
  z.object({
    name: Text,
    paused: z.boolean(),
    counts: z.record(z.enum(['waiting', 'delayed', 'running', 'completed', 'failed']), Whole),
    workers: Whole,
    limits: Limits.optional(),
  } satisfies Fields<QueueRecord>),
);

const Worker = named(
  'Worker',
  z.object({
    id: Text,
    host: Text,
    pid: Whole,
    state: z.enum(['running', 'halted', 'stopping']),
    startedAt: Time,
    heartbeatAt: Time,
    jobs: Texts,
    queues: Texts,
    concurrency: Whole,
    running: Whole,
    ticker: z.boolean(),
    clockSkew: z.number(),
  } satisfies Fields<WorkerRecord>),
);

function limitRoutes(path: string, name: string, what: string) {
  const scopeOf = ({ queue }: { queue?: string }): LimitScope => queue ?? { all: true };
  return [
    route({
      name: `queues.get${name}`,
      method: 'get',
      path,
      summary: `Reads the limits of ${what}.`,
      answer: Limits,
      handle: async ({ producer, params }) =>
        (await producer.queues.getLimits(scopeOf(params))) ?? {},
    }),
    route({
      name: `queues.set${name}`,
      method: 'put',
      path,
      summary: `Replaces the limits of ${what}. \`{}\` removes them.`,
      body: Limits,
      handle: ({ producer, params, body }) => producer.queues.setLimits(scopeOf(params), body),
      record: (limits) => ({ detail: JSON.stringify(limits) }),
    }),
  ];
}

export const queueRoutes = [
  route({
    name: 'queues.list',
    method: 'get',
    path: '/queues',
    summary: 'Lists queues, with their depths.',
    query: z.strictObject(PAGE),
    answer: pageOf(Queue),
    handle: ({ producer, query }) => producer.queues.list(query),
  }),
  ...(['pause', 'resume'] as const).map((call) =>
    route({
      name: `queues.${call}`,
      method: 'post',
      path: `/queues/:queue/${call}`,
      summary: call === 'pause' ? 'Pauses a queue. Runs under way finish.' : 'Resumes a queue.',
      handle: ({ producer, params }) => producer.queues[call](params.queue),
    }),
  ),
  ...limitRoutes('/queues/:queue/limits', 'Limits', 'a queue'),
  ...limitRoutes('/limits', 'OverallLimits', 'all queues together'),
  route({
    name: 'workers.list',
    method: 'get',
    path: '/workers',
    summary: 'Lists live workers.',
    answer: pageOf(Worker),
    handle: ({ producer }) => producer.workers.list(),
  }),
];
