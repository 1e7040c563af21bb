import { checkKeys } from '@duly/errors';
import {
  type AnyJob,
  checkInteger,
  type InputAnd,
  type Job,
  type LogLevel,
  type Middleware,
  parseInput,
  type ResultOf,
  toStorable,
  type Values,
} from '@duly/job';
import { defined, type Request } from '@duly/producer';
import { Context, invoke, type LoadedJob, loadJobs } from '@duly/runner';
import { type Instant, parseInstant } from '@duly/schedule';
import { memoryValues } from './memory-values.ts';

/** What the handler finds in its context. */
export interface RunJobOptions<Shared = unknown> {
  /** Default 1. */
  attempt?: number;
  /** Default: now. */
  dueAt?: Instant;
  /** Default `'test-run'`. */
  runId?: string;
  /** `ctx.schedule` stays `undefined`. To test what a handler does to its schedule, `simulate`. */
  scheduleId?: string;
  /** Given as `ctx.shared`. Default: none. */
  shared?: Shared;
  /** Default: one that is never aborted. */
  signal?: AbortSignal;
  /** What `ctx.values` holds at the start. */
  values?: Record<string, unknown>;
  /** The worker's middleware. The job's own always applies. */
  middleware?: readonly Middleware<unknown, Shared>[];
}

/** A run that a handler asked for. Durations are in milliseconds. */
export interface EnqueuedRun {
  /** The job's name. */
  job: string;
  /** The input that the handler gave. */
  input?: unknown;
  /** As given to `ctx.enqueue`, if it was. */
  id?: string;
  /** As given to `ctx.enqueue`, if it was. */
  delay?: number;
  /** As given to `ctx.enqueue`, if it was. */
  at?: Date;
  /** The queue that was asked for, if one was. */
  queue?: string;
  /** The priority that was asked for, if one was. */
  priority?: number;
}

/** What a handler gave, and all that it did through its context. */
export interface JobTrace<Result = unknown> {
  /** What the handler returned. */
  result: Result;
  /** Its calls of `ctx.enqueue`, in order. None of these runs is done. */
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

type SharedOf<J> = J extends Job<infer _I, infer _R, infer _P, infer Shared> ? Shared : unknown;

const OPTIONS = ['attempt', 'dueAt', 'runId', 'scheduleId', 'shared', 'signal', 'values'];

/**
 * Does one attempt here and now, with no Redis, and rejects with whatever the handler throws. Input
 * and result are checked as on a worker. Retries, `timeout`, limits and `isolate` do not apply.
 */
export async function runJob<J extends AnyJob>(
  job: J,
  ...[given, options = {}]: InputAnd<J, RunJobOptions<SharedOf<J>>>
): Promise<JobTrace<ResultOf<J>>> {
  checkKeys('runJob', options as unknown, [...OPTIONS, 'middleware']);
  const set = { jobs: [job], middleware: options.middleware as Middleware[] | undefined };
  const { policy, middleware } = loadJobs(set).get(job.name) as LoadedJob;
  const input = await parseInput(job, toStorable(given, 'input'));
  const values = memoryValues(Date.now);
  for (const [key, value] of Object.entries(options.values ?? {})) await values.set(key, value);
  const trace: Omit<JobTrace, 'result'> = {
    enqueued: [],
    logs: [],
    progress: [],
    messages: [],
    values,
  };

  const run = {
    runId: options.runId ?? 'test-run',
    job: job.name,
    queue: policy.queue,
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
      return { id: request.id ?? `${run.runId}-child-${count}` };
    },
    changeSchedule: async () => {},
  });
  const settled = await invoke(middleware, (...args) => job.run(...args), input, ctx);
  if (!settled.ok) throw settled.thrown;
  return { result: toStorable(settled.value, 'result') as ResultOf<J>, ...trace };
}

function enqueuedRun({ name, input, id, delay, at, queue, priority }: Request): EnqueuedRun {
  const time = at === undefined ? undefined : new Date(at);
  return defined({ job: name, input, id, delay: delay || undefined, at: time, queue, priority });
}
