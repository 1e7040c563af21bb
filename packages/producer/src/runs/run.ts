import { DulyError, type ErrorCode, show } from '@duly/errors';
import type { Core } from '../core.ts';
import { cancelRun } from './cancel.ts';
import { findRun, mustFindRun, type RunRef } from './lookup.ts';
import { hasEnded, type RunRecord, type RunStatus } from './record.ts';
import type { WaitOptions } from './waiters.ts';
import { explainWaits } from './why-waiting.ts';

/** For cancelling a run or a group. */
export interface CancelOptions {
  /** For the record, and for the handler's signal. */
  reason?: string;
}

const CODES: Partial<Record<RunStatus, ErrorCode>> = {
  cancelled: 'RUN_CANCELLED',
  skipped: 'RUN_SKIPPED',
  missed: 'RUN_MISSED',
};

/** A handle on a run. It holds nothing open, and `producer.runs.open(id)` makes another. */
export class Run<Result = unknown> {
  /** The run's id, which its handler sees as `ctx.runId`. */
  readonly id: string;
  readonly #core: Core;
  readonly #queue: RunRef['queue'];

  /** @internal */
  constructor(core: Core, { runId, queue }: RunRef) {
    this.id = runId;
    this.#core = core;
    this.#queue = queue;
  }

  get #ref(): RunRef {
    return { runId: this.id, queue: this.#queue };
  }

  /** `undefined` once the run has been trimmed. */
  async get(): Promise<RunRecord<Result> | undefined> {
    const found = await findRun(this.#core, this.#ref);
    return found && ((await explainWaits(this.#core, [found.record]))[0] as RunRecord<Result>);
  }

  /** Waits for the run to end, however it does, and gives its record. */
  wait(options?: WaitOptions): Promise<RunRecord<Result>> {
    return this.#core.waiters.wait({
      what: `run ${show(this.id)}`,
      runId: this.id,
      options,
      check: async () => {
        const { record } = await mustFindRun(this.#core, this.#ref);
        return hasEnded(record) ? { value: record as RunRecord<Result> } : undefined;
      },
    });
  }

  /**
   * Waits for the run to end, and gives what its handler returned. Otherwise it fails with
   * `RUN_FAILED`, `RUN_CANCELLED`, `RUN_SKIPPED` or `RUN_MISSED`.
   */
  async result(options?: WaitOptions): Promise<Result> {
    const { status, result, error, reason, job, attempts = 1 } = await this.wait(options);
    const run = `Run ${show(this.id)}${job === undefined ? '' : ` of job ${show(job)}`}`;
    if (status === 'succeeded' && reason === undefined) return result as Result;
    if (status === 'succeeded') throw new DulyError('RUN_NOT_FOUND', `${run} succeeded. ${reason}`);
    const code = CODES[status];
    if (code) throw new DulyError(code, `${run} was ${status}. ${reason}`);
    const tries = attempts === 1 ? '' : ` after ${attempts} attempts`;
    const cause = Object.assign(new Error(error?.message), error);
    throw new DulyError('RUN_FAILED', `${run} failed${tries}: ${error?.message}`, { cause });
  }

  /** See `runs.cancel`. */
  async cancel(options?: CancelOptions): Promise<RunRecord<Result>> {
    return (await cancelRun(this.#core, this.#ref, options)) as RunRecord<Result>;
  }
}
