import type { Duration } from '@duly/recurrence';
import type { JobOptions, RunContext } from './job.ts';

/** When a batch job's handler is called, and which runs may share a call. */
export interface BatchOptions<Input = unknown> {
  /** The most runs in one call, up to 10,000. The handler is called as soon as it has this many. */
  size: number;
  /** How long a worker waits for more runs after it has taken the first. */
  window: Duration;
  /** Only runs with the same key share a call. Default: any runs of the job may. */
  key?: (input: Input) => string | number;
}

/** A batch handler's second argument. */
export interface BatchContext<Shared = unknown>
  extends Pick<RunContext<Shared>, 'job' | 'shared' | 'values'> {
  /** The context of each run, in the order of the inputs. */
  readonly runs: readonly RunContext<Shared>[];
  /** Aborted once the signals of all the runs are, as at a timeout or when the worker stops. */
  readonly signal: AbortSignal;
  /** Writes to the worker's log, and to the log of each run. */
  readonly log: RunContext['log'];
}

/** Does the work of many runs. It returns nothing, or one result or Error for each input. */
export type BatchHandler<Input = unknown, Returned = unknown, Shared = unknown> = (
  inputs: Input[],
  ctx: BatchContext<Shared>,
) => Returned | Promise<Returned>;

/** A batch job's options, apart from its schema and its handler. */
export interface BatchJobOptions<Parsed = unknown, Shared = unknown>
  extends Omit<JobOptions<Parsed, Shared>, 'atMostOnce' | 'kind' | 'isolate'> {
  /** When the handler is called, and which runs may share a call. */
  batch: BatchOptions<Parsed>;
}

/** The result of one run, if the batch handler returns `Returned`. */
export type BatchResult<Returned> = Returned extends readonly (infer Item)[]
  ? Exclude<Item, Error>
  : undefined;
