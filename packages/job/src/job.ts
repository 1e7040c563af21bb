// A job has a handler, and the handler's context can enqueue jobs, so their types share a file.
import type { Duration } from '@duly/recurrence';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { EnqueueOptions } from './enqueue-options.ts';
import type { Isolation } from './isolation.ts';
import type { JobLimits } from './limits.ts';
import type { RetryOptions } from './retry.ts';
import type { OwnSchedule, RunFacts } from './run-facts.ts';
import type { RunLog } from './run-log.ts';
import type {
  CallOptions,
  ChildRecord,
  ReceiveOptions,
  SleepUntil,
  StepContext,
  StepOptions,
} from './step-types.ts';
import type { Stored } from './storable.ts';
import type { TenantFunction } from './tenant.ts';
import type { Values } from './values.ts';

/** Does a job's work. A run may call it more than once, so use `ctx.runId` to be idempotent. */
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

/** A handler's second argument. `Shared` is the type of the worker's `shared` option. */
export interface RunContext<Shared = unknown> extends RunFacts {
  /** `undefined` unless a schedule made the run. */
  readonly schedule: OwnSchedule | undefined;
  /** The worker's `shared` option, such as a database pool or settings. */
  readonly shared: Shared;
  /**
   * Aborted, with a DulyError as its reason, when the attempt times out, the run is cancelled,
   * the worker's stop times out, or another worker takes the run over. A handler that ignores the
   * signal can be stopped only if its job has `isolate`.
   */
  readonly signal: AbortSignal;
  /** Writes to the worker's log and to the run's own. */
  readonly log: RunLog;
  /** A durable key-value store, shared by all processes with the same prefix. */
  readonly values: Values;
  /** Stores the run's progress: a percentage, or a small object. It never rejects. */
  progress(value: number | object): Promise<void>;
  /** Enqueues a child run. Each start of the handler does so again, unless the call has an `id` or is in a step. */
  enqueue<J extends JobRef>(
    job: J,
    ...rest: InputAnd<J, EnqueueOptions>
  ): Promise<{ id: string; created?: boolean }>;
  /** Emits a `message` event to the current listeners. The event is not stored. */
  publish(topic: string, data?: unknown): void;
  /**
   * Calls `work` with attempts of its own, and stores its result as JSON. When the handler starts
   * again, the step returns that result and does not call `work`. `name` must be unique in the run.
   */
  step<Result>(
    name: string,
    work: (step: StepContext) => Result,
    options?: StepOptions,
  ): Promise<Stored<Awaited<Result>>>;
  /** Suspends the run for a duration, or until a time. Meanwhile it holds no worker and no limit. */
  sleep(name: string, length: Duration | Date | SleepUntil): Promise<void>;
  /** Waits for a message from `runs.send`, and returns its data, or `undefined` at the timeout. */
  receive<Data = unknown>(
    name: string,
    options?: ReceiveOptions<Data> & { timeout?: undefined },
  ): Promise<Data>;
  receive<Data = unknown>(name: string, options: ReceiveOptions<Data>): Promise<Data | undefined>;
  /** Adds a child run, waits for it to end, and returns its result or throws as `run.result()` does. */
  call<J extends JobRef>(
    name: string,
    job: J,
    ...rest: InputAnd<J, CallOptions>
  ): Promise<ResultOf<J>>;
  /** Adds up to 10,000 child runs, waits until all have ended, and returns their records in order. */
  callMany<const Jobs extends readonly JobRef[]>(
    name: string,
    calls: CallList<Jobs>,
  ): Promise<{ -readonly [K in keyof Jobs]: ChildRecord<ResultOf<Jobs[K]>> }>;
}

/** The run that `onError` is called for. A slot that was missed may have no `runId`. */
export interface FailedRun<Shared = unknown> extends Omit<RunFacts, 'runId'> {
  /** `undefined` for slots that made no run. */
  readonly runId: string | undefined;
  /** `'failed'` if it will not be retried, and `'missed'` if it never started. */
  readonly status: 'failed' | 'missed';
  /** The stored input, not parsed, because the job's schema may have refused it. */
  readonly input: unknown;
  /** The worker's `shared` option. */
  readonly shared: Shared;
}

/** The options that a worker can give all its jobs. A job's own option wins. */
export interface JobDefaults<Shared = unknown> {
  /** Default: 3 attempts, with an exponential wait from one second. */
  retry?: RetryOptions;
  /** Aborts `ctx.signal` and fails an attempt that takes longer. Default: no limit. */
  timeout?: Duration;
  /** An attempt that takes longer continues, but causes a warning and a `slow` event. */
  expectedDuration?: Duration;
  /**
   * Called when a run has failed permanently, or a run or slot was missed. A crash can lose the call.
   */
  onError?: (error: unknown, run: FailedRun<Shared>) => unknown;
}

/** A job's options, apart from its schema and its handler. */
export interface JobOptions<Parsed = unknown, Shared = unknown> extends JobDefaults<Shared> {
  /** Names the job in Redis, so it must stay the same across deploys. */
  name: string;
  /** The queue that its runs go to, and that its workers serve. Default `'default'`. */
  queue?: string;
  /** The priority of its runs, unless `enqueue` or a schedule sets another. Default 0. */
  priority?: number;
  /** The tenant of its runs, or a function of the input that gives it. Default: none. */
  tenant?: string | TenantFunction<Parsed>;
  /** Starts each run only once: it is not retried, and fails if interrupted. Default false. */
  atMostOnce?: boolean;
  /** Limits on this job's runs, over all workers. Default: none. */
  limits?: JobLimits<Parsed> | readonly JobLimits<Parsed>[];
  /**
   * `'serial'` runs go one at a time, beside `'parallel'` ones (the default). A `'critical'` run
   * goes alone: nothing else runs under the prefix meanwhile.
   */
  kind?: 'parallel' | 'serial' | 'critical';
  /**
   * If `onError` throws, the worker starts no more runs until `worker.recover()`. With `false`, it
   * logs the error and goes on. Default: the worker's `haltOnError`, which is true.
   */
  haltOnError?: boolean;
  /** Wraps the handler, inside the worker's middleware. The first is outermost. */
  middleware?: readonly Middleware<Parsed, Shared>[];
  /** Runs each attempt in a separate process or thread, which is killed if it ignores its signal. */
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
// biome-ignore lint/suspicious/noExplicitAny: the input type is invariant, so only `any` fits every job
export type AnyJob<Shared = any> = Job<any, any, any, Shared>;

/** A job's name, schema and types, without its handler. See `declareJob`. */
export interface JobDeclaration<Input = unknown, Result = unknown, Parsed = Input>
  extends DeclaredTypes<Input, Parsed, Result> {
  /** The name under which a worker defines the job. */
  name: string;
  /** Any Standard Schema. It checks the input at the call. */
  input?: StandardSchemaV1<Input, Parsed>;
  /** Returns this declaration, with the type that the job's handler returns. */
  returns<NewResult>(): JobDeclaration<Input, NewResult, Parsed> & Pick<this, 'input'>;
}

/** The types of a declaration, which stay with it when it is spread into a job. */
interface DeclaredTypes<Input, Parsed, Result> {
  /** Exists only as a type. */
  readonly '~types'?: { given: Input; parsed: Parsed; takeResult: (result: Result) => void };
}

/**
 * Requires that a handler's `Result` fits the declaration that is spread beside it, if there is one.
 * `Result` is `unknown` until TypeScript has read the handler, and that must pass.
 */
export type FitsDeclaration<Parsed, Result> = DeclaredTypes<
  unknown,
  Parsed,
  NoInfer<unknown extends Result ? never : Awaited<Result>>
>;

/** The ways in which a caller can name a job: by its definition, its declaration or its name. */
// biome-ignore lint/suspicious/noExplicitAny: as for AnyJob
export type JobRef = AnyJob | JobDeclaration<any, any, any> | string;

/** The input that callers give to a job. Unknown for a job that is given by name. */
export type InputOf<J> =
  J extends Job<infer Input, infer _R, infer _P, infer _S>
    ? Input
    : J extends JobDeclaration<infer Input, infer _R, infer _P>
      ? Input
      : unknown;

/** The type that `run.result()` resolves to for a job. */
export type ResultOf<J> =
  J extends Job<infer _I, infer Result, infer _P, infer _S>
    ? Stored<Awaited<Result>>
    : J extends JobDeclaration<infer _I, infer Result, infer _P>
      ? Stored<Result>
      : unknown;

/** The arguments after the job. The input may be left out if the job takes none. */
export type InputAnd<J extends JobRef, Options> =
  undefined extends InputOf<J>
    ? [input?: InputOf<J>, options?: Options]
    : [input: InputOf<J>, options?: Options];

/** A job with its input, as an entry of a list or a schedule. */
export type JobAndInput<J extends JobRef> = {
  /** The job. A process that does not import its handler gives its declaration or its name. */
  job: J;
} & (undefined extends InputOf<J> ? { input?: InputOf<J> } : { input: InputOf<J> });

/** The children of `ctx.callMany`. Each entry's input is typed by that entry's job. */
export type CallList<Jobs extends readonly JobRef[]> = {
  readonly [K in keyof Jobs]: CallOptions & { job: Jobs[K] } & Omit<
      JobAndInput<NoInfer<Jobs[K]>>,
      'job'
    >;
};
