import {
  type BatchHandler,
  callBatchHandler,
  type Handler,
  isError,
  type RunContext,
} from '@duly/job';
import type { Logger } from '@duly/runtime';
import { runLogOf, type WriteLog } from '../execute/run-log.ts';
import type { HeldRun } from '../fetch/held-run.ts';

/** Where a run's log lines go: to the worker's log, and to the run's own. */
interface RunLogs {
  logger: Logger;
  storeLine: WriteLog;
}

interface Member {
  held: HeldRun;
  logs: RunLogs;
  input: unknown;
  ctx: RunContext;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * One call of a batch handler. Each of its runs makes an attempt as any run does, with a handler
 * that only waits for its share of the call. The call is made once every run has arrived or left.
 */
export class BatchCall {
  readonly #expected: Set<HeldRun>;
  #members: Member[] = [];
  /** Set when the call is made. */
  #controller: AbortController | undefined;
  #notAborted = 0;

  /** `onEnd` is called when the handler has ended, or no run is left for it. */
  constructor(
    private readonly run: BatchHandler,
    runs: Iterable<HeldRun>,
    private readonly onEnd: () => void,
  ) {
    this.#expected = new Set(runs);
  }

  /** `alone` is for a middleware that calls `next` a second time. */
  handlerFor(held: HeldRun, logs: RunLogs, alone: Handler): Handler {
    return (input, ctx) => {
      if (held.abort) throw held.abort.error;
      if (!this.#expected.has(held)) return alone(input, ctx);
      return new Promise((resolve, reject) => {
        const member = { held, logs, input, ctx, resolve, reject };
        const endAttempt = held.onAbort;
        held.onAbort = () => {
          endAttempt?.();
          this.#abort(member);
        };
        this.#members.push(member);
        this.stopWaitingFor(held);
      });
    };
  }

  /** Safe to repeat. */
  stopWaitingFor(held: HeldRun): void {
    if (this.#expected.delete(held) && this.#expected.size === 0) this.#call().then(this.onEnd);
  }

  /**
   * An aborted run leaves the call at once, and the others go on. Only the last aborts the handler,
   * and waits for it to end.
   */
  #abort({ held, reject }: Member): void {
    if (this.#controller && --this.#notAborted === 0) this.#controller.abort(held.abort?.error);
    else reject(held.abort?.error);
  }

  async #call(): Promise<void> {
    const members = this.#members.filter(({ held }) => !held.abort);
    const [first] = members;
    if (!first) return;
    this.#members = [];
    this.#notAborted = members.length;
    this.#controller = new AbortController();
    const { job, shared, values } = first.ctx;
    const log = runLogOf((level, fields, message) => {
      first.logs.logger[level]({ ...fields, job, batchSize: members.length }, message);
      for (const { logs } of members) logs.storeLine(level, fields, message);
    });
    const runs = members.map(({ ctx }) => ctx);
    const ctx = { job, runs, shared, values, log, signal: this.#controller.signal };
    try {
      const results = await callBatchHandler(
        this.run,
        members.map(({ input }) => input),
        ctx,
      );
      for (const [index, { resolve, reject }] of members.entries())
        (isError(results[index]) ? reject : resolve)(results[index]);
    } catch (error) {
      for (const { reject } of members) reject(error);
    }
  }
}
