import type { EnqueueRequest } from '@duly/engine';
import { checkInteger, checkKeys } from '@duly/errors';
import {
  type AnyJob,
  type InputAnd,
  type Job,
  type Middleware,
  parseInput,
  type ResultOf,
  tenantOf,
  toStorable,
  type Values,
} from '@duly/job';
import { type Instant, parseInstant } from '@duly/recurrence';
import { Context, invoke, type LoadedJob, loadJobs } from '@duly/runner';
import { defined, type LogLevel } from '@duly/runtime';
import { memoryValues } from './memory-values.ts';

/** The values that `runJob` puts in the handler's context. */
export interface RunJobOptions<Shared = unknown> {
  /** Default 1. */
  attempt?: number;
  /** Default: now. */
  dueAt?: Instant;
  /** Default `'test-run'`. */
  runId?: string;
  /** `ctx.schedule` stays `undefined`. Use `simulate` to test a handler that changes its schedule. */
  scheduleId?: string;
  /** Default: what the job's `tenant` option gives. */
  tenant?: string;
  /** Given as `ctx.shared`. Default: none. */
  shared?: Shared;
  /** Default: a signal that is never aborted. */
  signal?: AbortSignal;
  /** What `ctx.values` holds at the start. */
  values?: Record<string, unknown>;
  /** The worker's middleware. The job's own always applies. */
  middleware?: readonly Middleware<unknown, Shared>[];
}

/** A run that a handler enqueued. Durations are in milliseconds. */
export interface EnqueuedRun {
  /** The job's name. */
  job: string;
  /** The input that the handler passed. */
  input?: unknown;
  /** The `id` option, if given. */
  id?: string;
  /** The `delay` option, if given. */
  delay?: number;
  /** The `at` option, if given. */
  at?: Date;
  /** The `queue` option, if given. */
  queue?: string;
  /** The `priority` option, if given. */
  priority?: number;
  /** The `tenant` option, or what the job's own gives. */
  tenant?: string;
}

/** A handler's result, and everything that it did through its context. */
export interface JobTrace<Result = unknown> {
  /** What the handler returned. */
  result: Result;
  /** Its calls of `ctx.enqueue`, in order. These runs are not executed. */
  enqueued: EnqueuedRun[];
  /** Its calls of `ctx.log`, in order. */
  logs: { level: LogLevel; message: string; fields: object }[];
  /** Its calls of `ctx.progress`, in order. */
  progress: unknown[];
  /** Its calls of `ctx.publish`, in order. */
  messages: { topic: string; data?: unknown }[];
  /** `ctx.values`, as the handler left it. */
  values: Values;
}

type Recorded = Omit<JobTrace, 'result' | 'values'>;
type SharedOf<J> = J extends Job<infer _I, infer _R, infer _P, infer Shared> ? Shared : unknown;

const CONTEXT_OPTIONS = [
  'attempt',
  'dueAt',
  'runId',
  'scheduleId',
  'tenant',
  'shared',
  'signal',
  'values',
];

/**
 * Runs one attempt of a job in this process, without Redis. Rejects with whatever the handler
 * throws. The input and the result are validated as on a worker. Retries, `timeout`, limits and
 * `isolate` do not apply.
 */
export async function runJob<J extends AnyJob>(
  job: J,
  ...[given, options = {}]: InputAnd<J, RunJobOptions<SharedOf<J>>>
): Promise<JobTrace<ResultOf<J>>> {
  checkKeys('runJob', options as unknown, [...CONTEXT_OPTIONS, 'middleware']);
  const jobSet = { jobs: [job], middleware: options.middleware as Middleware[] | undefined };
  const { policy, middleware } = loadJobs(jobSet).get(job.name) as LoadedJob;
  const input = await parseInput(job, toStorable(given, 'input'));
  const values = memoryValues(Date.now);
  for (const [key, value] of Object.entries(options.values ?? {})) await values.set(key, value);
  const trace: Recorded = { enqueued: [], logs: [], progress: [], messages: [] };

  const run = {
    runId: options.runId ?? 'test-run',
    job: job.name,
    queue: policy.queue,
    tenant: options.tenant ?? (policy.tenant && tenantOf(job.name, policy.tenant, input)),
    attemptsMade: checkInteger(options.attempt ?? 1, 'attempt', 1) - 1,
    data: {
      dueAt: parseInstant(options.dueAt ?? new Date(), 'dueAt'),
      scheduleId: options.scheduleId,
    },
  };
  const ctx = new Context(run, undefined, {
    shared: options.shared,
    rules: undefined,
    signal: options.signal ?? new AbortController().signal,
    values,
    now: Date.now,
    emit(event) {
      if (event.type === 'message')
        trace.messages.push(defined({ topic: event.topic, data: event.data }));
    },
    log: (level, fields, message) => void trace.logs.push({ level, message, fields }),
    progress: async (value) => void trace.progress.push(value),
    async enqueue(request) {
      const count = trace.enqueued.push(enqueuedRun(request));
      return { id: request.id ?? `${run.runId}-child-${count}`, created: true };
    },
    changeSchedule: async () => {},
  });
  const settled = await invoke(middleware, (...args) => job.run(...args), input, ctx);
  if (!settled.ok) throw settled.thrown;
  return { result: toStorable(settled.value, 'result') as ResultOf<J>, ...trace, values };
}

function enqueuedRun({
  name,
  input,
  id,
  delay,
  at,
  queue,
  priority,
  tenant,
}: EnqueueRequest): EnqueuedRun {
  const time = at === undefined ? undefined : new Date(at);
  return defined({
    job: name,
    input,
    id,
    delay: delay || undefined,
    at: time,
    queue,
    priority,
    tenant,
  });
}
