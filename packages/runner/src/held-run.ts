import { DulyError } from '@duly/errors';
import type { Delivery, StoredRun } from '@duly/store';
import type { Abort } from './attempt/judge.ts';

/** A run that this worker has locked, and the way to stop its handler. */
export class HeldRun {
  readonly run: StoredRun;
  /** The first reason to stop it. */
  abort: Abort | undefined;
  /** Its lock is another worker's, or gone. */
  lost = false;
  /** It counts against a limit on how many run at once. */
  hasShare = false;
  /** Its attempt is over, so nothing is left to abort. */
  settled = false;
  onAbort: (() => void) | undefined;
  // Making a controller costs more than the rest of a short run, and most handlers never ask.
  #controller: AbortController | undefined;

  constructor(readonly delivery: Delivery) {
    this.run = delivery.run;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.abort) this.#controller.abort(this.abort.error);
    return this.#controller.signal;
  }

  stop(abort: Abort): void {
    if (this.abort || this.settled) return;
    this.abort = abort;
    this.#controller?.abort(abort.error);
    this.onAbort?.();
  }

  cancel(reason: string): void {
    this.stop({ kind: 'cancel', error: new DulyError('RUN_CANCELLED', reason) });
  }

  lose(): void {
    const message = 'This worker lost its lock on the run, which another may have taken over.';
    this.lost = true;
    this.stop({ kind: 'lost', error: new DulyError('RUN_INTERRUPTED', message) });
  }
}
