import { setMaxListeners } from 'node:events';
import { messageOf, show } from '@duly/errors';
import { callSafely, type Logger, setLongTimeout } from '@duly/runtime';
import type { StoredRun } from '@duly/scheduling';
import type { WorkerCapacity } from '../fetch/worker-capacity.ts';
import type { Settings } from '../options.ts';
import type { Worker, WorkerState } from '../worker-types.ts';

/** Tracks a worker's state and work in progress, and calls the user's hooks when they change. */
export class Lifecycle {
  state: WorkerState = 'starting';
  onChange: () => void = () => {};
  /** Counts the calls of `beginWork`, so that a caller can tell whether work began meanwhile. */
  workBegun = 0;
  /** The runs whose handlers are still running after their attempts ended, oldest first. */
  readonly abandoned = new Set<StoredRun>();
  readonly #stopTimedOut = new AbortController();
  #workInProgress = 0;
  /** True from the start of a handler until no work is in progress. It drives `busy` and `idle`. */
  #busy = false;
  #drainWaiters: (() => void)[] = [];
  #cancelIdleTimer: (() => void) | undefined;

  constructor(
    private readonly worker: Worker,
    private readonly settings: Settings,
    private readonly capacity: WorkerCapacity,
    private readonly logger: Logger,
  ) {
    setMaxListeners(0, this.#stopTimedOut.signal);
  }

  /** Aborted when the timeout of `stop` has passed. */
  get stopTimedOut(): AbortSignal {
    return this.#stopTimedOut.signal;
  }

  get isDrained(): boolean {
    return this.#workInProgress === 0;
  }

  markStopTimedOut(): void {
    this.#stopTimedOut.abort();
  }

  setState(state: WorkerState): void {
    this.state = state;
    this.capacity.setBlocked('halted', state === 'halted');
    this.#resetIdleTimer();
    this.onChange();
  }

  /** Registers work that `stop` must wait for. Each piece needs a call of `endWork`. */
  beginWork(pieces = 1): void {
    this.#workInProgress += pieces;
    this.workBegun++;
  }

  endWork(): void {
    if (--this.#workInProgress > 0) return;
    for (const resolve of this.#drainWaiters.splice(0)) resolve();
    if (!this.#busy) return;
    this.#busy = false;
    this.#resetIdleTimer();
    if (this.state !== 'stopping') this.callHook('idle');
  }

  whenDrained(): Promise<void> {
    if (this.isDrained) return Promise.resolve();
    return new Promise((resolve) => this.#drainWaiters.push(resolve));
  }

  markBusy(): void {
    if (this.#busy) return;
    this.#busy = true;
    this.#resetIdleTimer();
    this.callHook('busy');
  }

  markAbandoned(run: StoredRun, handler: Promise<unknown>): void {
    this.abandoned.add(run);
    this.onChange();
    handler.then(() => {
      this.abandoned.delete(run);
      this.onChange();
    });
  }

  /** Stops the worker from starting runs, because the `onError` of a job threw. */
  halt(error: unknown, job: string): void {
    const halts = this.state === 'running';
    const effect = halts ? ' This worker starts no more runs until recover() is called.' : '';
    const message = `onError of job ${show(job)} threw: ${messageOf(error)}${effect}`;
    this.logger.error({ err: error, job }, message);
    if (!halts) return;
    this.setState('halted');
    this.callErrorHook('error', error);
    if (this.settings.once && this.state === 'halted') this.worker.stop();
  }

  recover(): void {
    if (this.state !== 'halted') return;
    this.setState('running');
    this.logger.info({}, 'The worker has recovered.');
    this.callHook('recovery');
  }

  callHook(name: 'busy' | 'idle' | 'recovery' | 'closing' | 'close'): Promise<void> | undefined {
    const { hooks } = this.settings;
    if (!hooks[name]) return undefined;
    return callSafely(this.logger, `The ${name} hook`, () => hooks[name]?.(this.worker));
  }

  callErrorHook(name: 'error' | 'crash', error: unknown): Promise<void> {
    const { hooks } = this.settings;
    return callSafely(this.logger, `The ${name} hook`, () => hooks[name]?.(error, this.worker));
  }

  /** Restarts the timer for `stopWhenIdle` if the worker is idle, and otherwise cancels it. */
  #resetIdleTimer(): void {
    const { stopWhenIdle } = this.settings;
    this.#cancelIdleTimer?.();
    const isIdle = !this.#busy && (this.state === 'running' || this.state === 'halted');
    this.#cancelIdleTimer =
      isIdle && stopWhenIdle !== undefined
        ? setLongTimeout(stopWhenIdle, () => this.worker.stop())
        : undefined;
  }
}
