import { checkKeys, DulyError } from '@duly/errors';
import { type Duration, formatDuration, parseDuration } from '@duly/recurrence';
import { InterruptibleSleep } from '@duly/runtime';
import { isRedisFault } from '@duly/store';
import type { DulyEvent } from '../events/event-types.ts';
import type { Events } from '../events/events.ts';
import { OUTCOMES } from './record.ts';

/** When to stop waiting. By default a wait has no limit. */
export interface WaitOptions {
  /** Rejects with `WAIT_TIMED_OUT` after this long. The work is not cancelled. Default: none. */
  timeout?: Duration;
  /** Aborts the wait. The work is not cancelled. */
  signal?: AbortSignal;
}

interface Wait<T> {
  /** Names what is awaited, for error messages. */
  what: string;
  /** The run whose end triggers a check. By default, the end of any run does. */
  runId?: string;
  options: WaitOptions | undefined;
  /** Returns the result, or undefined to keep waiting. */
  check(): Promise<{ value: T } | undefined>;
}

const FINAL_EVENTS = new Set<string>(OUTCOMES);
const ANY_RUN = '';
/** A wait on many runs checks no more often than this. */
const MIN_CHECK_INTERVAL_MS = 20;

/**
 * Waits for runs to end by polling Redis. An event only triggers the next poll early, so a lost
 * event delays a wait by about a second.
 */
export class Waiters {
  readonly #events: Events;
  readonly #sleepers = new Map<string, Set<InterruptibleSleep>>();
  #subscription: Promise<() => void> | undefined;
  #count = 0;
  #closed = false;

  constructor(events: Events) {
    this.#events = events;
  }

  async wait<T>({ what, runId = ANY_RUN, options = {}, check }: Wait<T>): Promise<T> {
    checkKeys('A wait', options as unknown, ['timeout', 'signal']);
    const { timeout, signal } = options;
    const limit = timeout === undefined ? Infinity : parseDuration(timeout, 'timeout');
    if (signal !== undefined && !(signal instanceof AbortSignal)) {
      throw new DulyError('INVALID_OPTION', 'signal must be an AbortSignal.');
    }
    const endAt = performance.now() + limit;
    const sleeper = new InterruptibleSleep();
    const wake = () => sleeper.interrupt();
    const unregister = this.#register(runId, sleeper);
    signal?.addEventListener('abort', wake);
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (this.#closed)
          throw new DulyError('CLOSED', `The producer was closed before ${what} ended.`);
        // The run continues while Redis is unreachable, so the wait continues too.
        const done = await check().catch((error) =>
          isRedisFault(error) ? undefined : Promise.reject(error),
        );
        if (done) return done.value;
        if (performance.now() >= endAt) throw timedOut(what, limit);
        this.#subscribe();
        // The poll interval grows with the number of waits, which bounds the load on Redis.
        await sleeper.sleep(Math.min(Math.max(1000, this.#count * 2), endAt - performance.now()));
      }
    } finally {
      signal?.removeEventListener('abort', wake);
      unregister();
    }
  }

  close(): void {
    this.#closed = true;
    this.#wakeAll();
  }

  #register(runId: string, sleeper: InterruptibleSleep): () => void {
    const sleepers = this.#sleepers.get(runId) ?? new Set();
    this.#sleepers.set(runId, sleepers.add(sleeper));
    this.#count++;
    return () => {
      sleepers.delete(sleeper);
      if (sleepers.size === 0) this.#sleepers.delete(runId);
      if (--this.#count > 0) return;
      this.#subscription?.then((unsubscribe) => unsubscribe());
      this.#subscription = undefined;
    };
  }

  #subscribe(): void {
    this.#subscription ??= this.#events
      .subscribe('*', (event) => this.#onEvent(event))
      .then(
        (unsubscribe) => {
          // A run may have ended before the subscription began.
          this.#wakeAll();
          return unsubscribe;
        },
        () => () => {},
      );
  }

  #onEvent({ type, runId }: DulyEvent): void {
    if (!FINAL_EVENTS.has(type)) return;
    for (const sleeper of this.#sleepers.get(ANY_RUN) ?? [])
      sleeper.interrupt(MIN_CHECK_INTERVAL_MS);
    for (const sleeper of (runId && this.#sleepers.get(runId)) || []) sleeper.interrupt();
  }

  #wakeAll(): void {
    for (const sleepers of this.#sleepers.values())
      for (const sleeper of sleepers) sleeper.interrupt();
  }
}

function timedOut(what: string, limit: number): DulyError {
  return new DulyError(
    'WAIT_TIMED_OUT',
    `The wait for ${what} timed out after ${formatDuration(limit)}. Nothing was cancelled: wait again, or check that a worker is running.`,
  );
}
