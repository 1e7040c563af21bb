import { DulyError } from '@duly/errors';
import type { StoredRun } from '@duly/scheduling';
import type { Delivery } from '@duly/store';
import { type Abort, lockLost } from '../execute/outcome.ts';
import type { WorkerCapacity } from './worker-capacity.ts';

/** A run that this worker has locked, with the abort signal for its handler. */
export class HeldRun {
  readonly run: StoredRun;
  /** The first reason for which the run was aborted. Later reasons are ignored. */
  abort: Abort | undefined;
  /** True once the run's lock has expired or belongs to another worker. */
  lost = false;
  /** True if the run holds a permit under a concurrency limit. */
  holdsPermit = false;
  /** True once the attempt has been acknowledged, after which nothing is left to abort. */
  acknowledged = false;
  onAbort: (() => void) | undefined;
  /** Ends the renewal of the run's lock. It belongs to `Locks`. */
  stopRenewing: (() => void) | undefined;
  // Created on first use, as it costs more than the rest of a short run and few handlers need it.
  #controller: AbortController | undefined;
  #capacity: WorkerCapacity | undefined;

  /** The run takes over a place in `capacity` that was taken for its fetch, if that is given. */
  constructor(
    readonly delivery: Delivery,
    capacity: WorkerCapacity | undefined,
  ) {
    this.run = delivery.run;
    this.#capacity = capacity;
  }

  /** Lets the worker fetch another run. Safe to repeat. */
  releasePlace(): void {
    this.#capacity?.release();
    this.#capacity = undefined;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.abort) this.#controller.abort(this.abort.error);
    return this.#controller.signal;
  }

  stop(abort: Abort): void {
    if (this.abort || this.acknowledged) return;
    this.abort = abort;
    this.#controller?.abort(abort.error);
    this.onAbort?.();
  }

  cancel(reason: string): void {
    this.stop({ kind: 'cancel', error: new DulyError('RUN_CANCELLED', reason) });
  }

  /** Aborts the run because its worker is stopping, and will wait for it no longer. */
  interrupt(): void {
    const error = new DulyError('RUN_INTERRUPTED', 'The worker stopped before the run had ended.');
    this.stop({ kind: 'shutdown', error });
  }

  markLost(): void {
    this.lost = true;
    this.stop({ kind: 'lost', error: lockLost() });
  }
}
