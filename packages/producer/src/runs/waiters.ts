import { checkKeys, DulyError } from '@duly/errors';
import { type Duration, formatDuration, parseDuration } from '@duly/schedule';
import { isRedisFault } from '@duly/store';
import { Bell } from '../bell.ts';
import type { DulyEvent } from '../event-types.ts';
import type { Events } from '../events.ts';

/** When to give up waiting. Default: never. */
export interface WaitOptions {
  /** Fails with `WAIT_TIMED_OUT` after this long, and cancels nothing. Default: no limit. */
  timeout?: Duration;
  /** Ends the wait, and cancels nothing. */
  signal?: AbortSignal;
}

interface Wait<T> {
  /** Names what is awaited, in an error. */
  what: string;
  /** The run whose end is a reason to check. Default: any run's. */
  runId?: string;
  options: WaitOptions | undefined;
  /** Gives nothing while the wait goes on. */
  check(): Promise<{ value: T } | undefined>;
}

const ENDS = new Set(['succeeded', 'failed', 'cancelled', 'skipped', 'missed']);
const ANY = '';
/** A wait on many runs checks no more often than this. */
const GATHER_MS = 20;

/** Waits for runs to end. Events only cut the wait short, so a lost one costs a second or so. */
export class Waiters {
  readonly #events: Events;
  readonly #bells = new Map<string, Set<Bell>>();
  #subscription: Promise<() => void> | undefined;
  #count = 0;
  #closed = false;

  constructor(events: Events) {
    this.#events = events;
  }

  async wait<T>({ what, runId = ANY, options = {}, check }: Wait<T>): Promise<T> {
    checkKeys('A wait', options as unknown, ['timeout', 'signal']);
    const { timeout, signal } = options;
    const limit = timeout === undefined ? Infinity : parseDuration(timeout, 'timeout');
    if (signal !== undefined && !(signal instanceof AbortSignal)) {
      throw new DulyError('INVALID_OPTION', 'signal must be an AbortSignal.');
    }
    const endAt = performance.now() + limit;
    const bell = new Bell();
    const ring = () => bell.ring();
    const leave = this.#join(runId, bell);
    signal?.addEventListener('abort', ring);
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (this.#closed)
          throw new DulyError('CLOSED', `The producer was closed before ${what} ended.`);
        // The run goes on while Redis is away, so the wait does too.
        const done = await check().catch((error) =>
          isRedisFault(error) ? undefined : Promise.reject(error),
        );
        if (done) return done.value;
        if (performance.now() >= endAt) throw timedOut(what, limit);
        this.#listen();
        await bell.sleep(Math.min(Math.max(1000, this.#count * 2), endAt - performance.now()));
      }
    } finally {
      signal?.removeEventListener('abort', ring);
      leave();
    }
  }

  close(): void {
    this.#closed = true;
    this.#ringAll();
  }

  #join(runId: string, bell: Bell): () => void {
    const bells = this.#bells.get(runId) ?? new Set();
    this.#bells.set(runId, bells.add(bell));
    this.#count++;
    return () => {
      bells.delete(bell);
      if (bells.size === 0) this.#bells.delete(runId);
      if (--this.#count > 0) return;
      this.#subscription?.then((unsubscribe) => unsubscribe());
      this.#subscription = undefined;
    };
  }

  #listen(): void {
    this.#subscription ??= this.#events
      .subscribe('*', (event) => this.#hear(event))
      .then(
        (unsubscribe) => {
          // A run may have ended before the subscription began.
          this.#ringAll();
          return unsubscribe;
        },
        () => () => {},
      );
  }

  #hear({ type, runId }: DulyEvent): void {
    if (!ENDS.has(type)) return;
    for (const bell of this.#bells.get(ANY) ?? []) bell.ring(GATHER_MS);
    for (const bell of (runId && this.#bells.get(runId)) || []) bell.ring();
  }

  #ringAll(): void {
    for (const bells of this.#bells.values()) for (const bell of bells) bell.ring();
  }
}

function timedOut(what: string, limit: number): DulyError {
  return new DulyError(
    'WAIT_TIMED_OUT',
    `The wait for ${what} timed out after ${formatDuration(limit)}. Nothing was cancelled: wait again, or see whether a worker is running.`,
  );
}
