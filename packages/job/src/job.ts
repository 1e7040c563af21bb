import type { Duration } from '@duly/schedule';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { RunContext, RunFacts } from './context.ts';
import type { JobLimits } from './limits.ts';
import { policyOf } from './policy.ts';
import type { RetryOptions } from './retry.ts';
import type { Stored } from './storable.ts';

/** Does a job's work. It may run more than once for one run; see `ctx.runId`. */
export type Handler<Input = unknown, Result = unknown, Shared = unknown> = (
  input: Input,
  ctx: RunContext<Shared>,
) => Result | Promise<Result>;

/** Wraps each attempt. What it returns is the result, so it usually returns `next()`. */
export type Middleware<Input = unknown, Shared = unknown> = (
  input: Input,
  ctx: RunContext<Shared>,
  next: () => Promise<unknown>,
) => unknown;

/** What an error handler is told of the run. A slot that was missed may have no `runId`. */
export interface FailedRun<Shared = unknown> extends Omit<RunFacts, 'runId'> {
  /** `undefined` for slots that made no run. */
  readonly runId: string | undefined;
  /** Whether it failed for good, or never began. */
  readonly status: 'failed' | 'missed';
  /** As it was stored, since the job's schema may be what refused it. */
  readonly input: unknown;
  /** What the worker was given as `shared`. */
  readonly shared: Shared;
}

/** The options that a worker can give all its jobs. A job's own option wins. */
export interface JobDefaults<Shared = unknown> {
  /** Default: 3 attempts, with an exponential wait from one second. */
  retry?: RetryOptions;
  /** Aborts `ctx.signal` and fails an attempt that takes longer. Default: no limit. */
  timeout?: Duration;
  /** An attempt that takes longer goes on, but draws a warning and a `slow` event. */
  expectedDuration?: Duration;
  /**
   * Called when a run has failed for good, or a run or slots were missed. If it throws, the
   * worker starts no more runs until `worker.recover()`. A crash can lose the call.
   */
  onError?: (error: unknown, run: FailedRun<Shared>) => unknown;
}

/** Where an isolated job's code is, and what runs it. */
export interface Isolation {
  /** The module that exports the job, itself or in `jobs`: usually `import.meta.url`. */
  file: string | URL;
  /** Default `'process'`, which also survives native crashes and blocking system calls. */
  in?: 'process' | 'thread';
}

/** A job's options, apart from its schema and its handler. */
export interface JobOptions<Parsed = unknown, Shared = unknown> extends JobDefaults<Shared> {
  /** Names the job in Redis, so it must stay the same across deploys. */
  name: string;
  /** The queue that its runs go to, and that its workers serve. Default `'default'`. */
  queue?: string;
  /** Its runs' priority, unless a call or a schedule gives one. Default 0. */
  priority?: number;
  /** One start only: no retries, and a run that is cut short fails. Default false. */
  atMostOnce?: boolean;
  /** Limits on this job's runs, over all workers. Default: none. */
  limits?: JobLimits<Parsed> | readonly JobLimits<Parsed>[];
  /**
   * `'serial'` runs go one at a time, beside `'parallel'` ones (the default). A `'critical'` run
   * goes alone: nothing else runs under the prefix meanwhile.
   */
  kind?: 'parallel' | 'serial' | 'critical';
  /** Wraps the handler, inside the worker's middleware. The first is outermost. */
  middleware?: readonly Middleware<Parsed, Shared>[];
  /** Does each attempt in its own process or thread, which is killed if it ignores its signal. */
  isolate?: Isolation;
}

/** A named piece of work. Callers give an `Input`, and the handler gets it as a `Parsed`. */
export interface Job<Input = unknown, Result = unknown, Parsed = Input, Shared = unknown>
  extends JobOptions<Parsed, Shared> {
  /** Any Standard Schema. It checks the input at the call, and again before each attempt. */
  input?: StandardSchemaV1<Input, Parsed>;
  /**
   * The handler. Unless the job is `atMostOnce`, it may be called more than once for one attempt.
   */
  run: Handler<Parsed, Result, Shared>;
}

/** A job of any input and result, for lists of jobs. */
// biome-ignore lint/suspicious/noExplicitAny: a job's input is both taken and given, so only `any` fits every job
export type AnyJob<Shared = any> = Job<any, any, any, Shared>;

/** The input that callers give to a job. Unknown for a job that is given by name. */
export type InputOf<J> = J extends Job<infer Input, infer _R, infer _P, infer _S> ? Input : unknown;

/** What `run.result()` gives for a job. */
export type ResultOf<J> =
  J extends Job<infer _I, infer Result, infer _P, infer _S> ? Stored<Awaited<Result>> : unknown;

/** Checks a job's options and ties its types together. It stores nothing. */
export function defineJob<Input, Parsed, Result, Shared = unknown>(
  job: JobOptions<NoInfer<Parsed>, Shared> & {
    input: StandardSchemaV1<Input, Parsed>;
    run: Handler<NoInfer<Parsed>, Result, Shared>;
  },
): Job<Input, Result, Parsed, Shared>;
export function defineJob<Input = unknown, Result = unknown, Shared = unknown>(
  job: JobOptions<Input, Shared> & { input?: undefined; run: Handler<Input, Result, Shared> },
): Job<Input, Result, Input, Shared>;
export function defineJob(job: AnyJob): AnyJob {
  policyOf(job);
  return job;
}
