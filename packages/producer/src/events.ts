import { checkChoice, checkFunction, type Logger } from '@duly/job';
import type { EventBatch, Store } from '@duly/store';
import { type DulyEvent, EVENT_TYPES, type EventType, type Listener } from './event-types.ts';
import { callSafely } from './logger.ts';

const ASK_EVERY_MS = 1000;
const LEASE_MS = 15_000;
const MAX_UNSENT = 500;

/**
 * This process's events, and subscriptions to every process's. Events are published only while
 * someone listens. A process asks Redis about that once a second, or sooner in a burst, off the path
 * of any run, and keeps its events until it knows.
 */
export class Events {
  /** A worker emits these too. Without one, nothing needs to know what is `expected`. */
  hasWorker = false;
  readonly #store: Store;
  readonly #logger: Logger;
  readonly #local = new Set<Listener>();
  readonly #expected = new Map<string, Promise<unknown>>();
  #unsent: EventBatch = { events: [], emittedBy: [] };
  #wantedUntil = 0;
  #askedAt = Number.NEGATIVE_INFINITY;
  #answered: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #subscriptions = 0;
  #renewals: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(store: Store, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
  }

  emit(event: DulyEvent): void {
    for (const listener of this.#local) listener(event);
    if (this.#closed) return;
    this.#unsent.emittedBy.push(this.#store.clock.latest());
    const count = this.#unsent.events.push(event);
    if (count === MAX_UNSENT) this.flush();
    if (count > 1) return;
    const now = performance.now();
    this.#sendIn(now < this.#wantedUntil ? 0 : this.#askedAt + ASK_EVERY_MS - now);
  }

  /**
   * `step` has Redis put these runs in a queue, and then emits their events. A worker in this process
   * can fetch one of them before that, so it first waits for `expected`.
   */
  async expect<T>(runs: readonly { runId: string }[], step: Promise<T>): Promise<T> {
    if (!this.hasWorker) return step;
    const settled = Promise.allSettled([step]);
    for (const { runId } of runs) this.#expected.set(runId, settled);
    try {
      return await step;
    } finally {
      for (const { runId } of runs) {
        if (this.#expected.get(runId) === settled) this.#expected.delete(runId);
      }
    }
  }

  /** Resolves once the event of the run's last step is out, if it is not yet. */
  expected(runId: string): Promise<unknown> | undefined {
    return this.#expected.get(runId);
  }

  on<T extends EventType | '*'>(type: T, listener: Listener<T>): () => void {
    const guarded = this.#guard(type, listener);
    this.#local.add(guarded);
    return () => {
      this.#local.delete(guarded);
    };
  }

  async subscribe<T extends EventType | '*'>(type: T, listener: Listener<T>): Promise<() => void> {
    const guarded = this.#guard(type, listener);
    const { signals, notices } = this.#store;
    const since = (await this.#store.freshClock()).now();
    await notices.listen(LEASE_MS);
    const unsubscribe = await signals.subscribe('events', ({ events, emittedBy }) => {
      if (!Array.isArray(events) || !Array.isArray(emittedBy)) return;
      for (const [index, event] of events.entries()) {
        // A batch can hold events from before this subscription.
        if ((emittedBy[index] as number) >= since) guarded(revive(event));
      }
    });
    await signals.send({ kind: 'listen' });
    this.wanted();
    if (this.#subscriptions++ === 0 && !this.#closed) {
      this.#renewals = setInterval(() => notices.listen(LEASE_MS).catch(() => {}), LEASE_MS / 3);
    }
    let subscribed = true;
    return () => {
      if (subscribed && --this.#subscriptions === 0) clearInterval(this.#renewals);
      subscribed = false;
      unsubscribe();
    };
  }

  /** Someone has just begun to listen. */
  wanted(): void {
    this.#wantedUntil = performance.now() + LEASE_MS;
    if (this.#unsent.events.length > 0) this.#sendIn(0);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#renewals);
    clearTimeout(this.#timer);
    if (this.#store.connected()) await this.flush();
  }

  #guard<T extends EventType | '*'>(type: T, listener: Listener<T>): Listener {
    checkChoice(type, "The event's type", [...EVENT_TYPES, '*']);
    checkFunction(listener, 'The listener');
    return (event) => {
      if (type !== '*' && type !== event.type) return;
      callSafely(this.#logger, `A listener of ${event.type}`, () =>
        listener(event as DulyEvent<T>),
      );
    };
  }

  #sendIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.flush(), Math.max(ms, 0)).unref();
  }

  /** Publishes what is unsent, if anyone listens. */
  async flush(): Promise<void> {
    const batch = this.#unsent;
    const isEmpty = batch.events.length === 0;
    const now = performance.now();
    this.#unsent = { events: [], emittedBy: [] };
    if (!isEmpty && now >= this.#wantedUntil) this.#answered = this.#ask(now);
    // Earlier batches may still wait for this. Neither a later one nor a close is to overtake them.
    await this.#answered;
    if (isEmpty || now >= this.#wantedUntil) return;
    // Events are not stored, so those of a time when Redis is away are lost.
    await this.#store.signals.publish(batch).catch(() => {});
  }

  async #ask(now: number): Promise<void> {
    this.#askedAt = now;
    const wantedFor = await this.#store.notices.listenedFor().catch(() => 0);
    if (wantedFor > 0) this.#wantedUntil = now + wantedFor;
  }
}

function revive(json: unknown): DulyEvent {
  const event = { at: 0, ...(json as object) } as Record<string, unknown>;
  for (const field of ['at', 'dueAt', 'until']) {
    if (field in event) event[field] = new Date(event[field] as string);
  }
  return event as unknown as DulyEvent;
}
