import { checkChoice, checkFunction } from '@duly/errors';
import { callSafely, type Logger } from '@duly/runtime';
import type { EventBatch, Store } from '@duly/store';
import { type DulyEvent, EVENT_TYPES, type EventType, type Listener } from './event-types.ts';

const SUBSCRIBER_CHECK_INTERVAL_MS = 1000;
/** A subscriber announces itself with a lease of this length, which it keeps renewing. */
const LEASE_MS = 15_000;
const MAX_UNSENT = 500;

/**
 * Delivers this process's events to its own listeners, and through Redis to subscribers in any
 * process. Events are published only while a subscriber exists. The process checks for subscribers
 * once a second, or sooner in a burst, and buffers its events until it has the answer. No run waits
 * for that check.
 */
export class Events {
  /** Whether a worker runs in this process. Without one, `trackPending` has nothing to do. */
  hasWorker = false;
  readonly #store: Store;
  readonly #logger: Logger;
  readonly #localListeners = new Set<Listener>();
  readonly #pendingEvents = new Map<string, Promise<unknown>>();
  #unsent: EventBatch = { events: [], emittedBy: [] };
  #subscribedUntil = 0;
  #checkedAt = Number.NEGATIVE_INFINITY;
  #subscriberCheck: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #subscriptions = 0;
  #renewals: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(store: Store, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
  }

  emit(event: DulyEvent): void {
    for (const listener of this.#localListeners) listener(event);
    if (this.#closed) return;
    this.#unsent.emittedBy.push(this.#store.clock.latest());
    const count = this.#unsent.events.push(event);
    if (count === MAX_UNSENT) this.flush();
    if (count > 1) return;
    const now = performance.now();
    this.#flushIn(
      now < this.#subscribedUntil ? 0 : this.#checkedAt + SUBSCRIBER_CHECK_INTERVAL_MS - now,
    );
  }

  /**
   * Keeps each run's events in order. `operation` puts the runs in a queue and then emits an event
   * for each, such as `enqueued`. A worker in this process can fetch a run between those two steps,
   * so the operation is registered here for the worker to await before it emits `started`.
   */
  trackPending<T>(runs: readonly { runId: string }[], operation: Promise<T>): Promise<T> {
    if (!this.hasWorker) return operation;
    const settled = Promise.allSettled([operation]);
    for (const { runId } of runs) this.#pendingEvents.set(runId, settled);
    return operation.finally(() => {
      for (const { runId } of runs) {
        if (this.#pendingEvents.get(runId) === settled) this.#pendingEvents.delete(runId);
      }
    });
  }

  /** The registered operation that has yet to emit an event for this run, if there is one. */
  pendingFor(runId: string): Promise<unknown> | undefined {
    return this.#pendingEvents.get(runId);
  }

  on<T extends EventType | '*'>(type: T, listener: Listener<T>): () => void {
    const wrapped = this.#wrapListener(type, listener);
    this.#localListeners.add(wrapped);
    return () => {
      this.#localListeners.delete(wrapped);
    };
  }

  async subscribe<T extends EventType | '*'>(type: T, listener: Listener<T>): Promise<() => void> {
    const wrapped = this.#wrapListener(type, listener);
    const { signals } = this.#store;
    const since = (await this.#store.freshClock()).now();
    await signals.requestEvents(LEASE_MS);
    const unsubscribe = await signals.subscribe('events', ({ events, emittedBy }) => {
      if (!Array.isArray(events) || !Array.isArray(emittedBy)) return;
      for (const [index, event] of events.entries()) {
        // A batch can hold events from before this subscription.
        if ((emittedBy[index] as number) >= since) wrapped(reviveDates(event));
      }
    });
    await signals.send({ kind: 'listen' });
    this.noteSubscriber();
    if (this.#subscriptions++ === 0 && !this.#closed) {
      this.#renewals = setInterval(
        () => signals.requestEvents(LEASE_MS).catch(() => {}),
        LEASE_MS / 3,
      );
    }
    let subscribed = true;
    return () => {
      if (subscribed && --this.#subscriptions === 0) clearInterval(this.#renewals);
      subscribed = false;
      unsubscribe();
    };
  }

  /** Call this when any process has just subscribed, so that publishing starts without a check. */
  noteSubscriber(): void {
    this.#subscribedUntil = performance.now() + LEASE_MS;
    if (this.#unsent.events.length > 0) this.#flushIn(0);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#renewals);
    clearTimeout(this.#timer);
    if (this.#store.connected()) await this.flush();
  }

  #wrapListener<T extends EventType | '*'>(type: T, listener: Listener<T>): Listener {
    checkChoice(type, "The event's type", [...EVENT_TYPES, '*']);
    checkFunction(listener, 'The listener');
    return (event) => {
      if (type !== '*' && type !== event.type) return;
      callSafely(this.#logger, `A listener of ${event.type}`, () =>
        listener(event as DulyEvent<T>),
      );
    };
  }

  #flushIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.flush(), Math.max(ms, 0)).unref();
  }

  /** Publishes the buffered events if there is a subscriber, and discards them otherwise. */
  async flush(): Promise<void> {
    const batch = this.#unsent;
    const isEmpty = batch.events.length === 0;
    const now = performance.now();
    this.#unsent = { events: [], emittedBy: [] };
    if (!isEmpty && now >= this.#subscribedUntil)
      this.#subscriberCheck = this.#checkForSubscribers(now);
    // Earlier batches may still be waiting for the check. A later batch or `close` must not
    // overtake them.
    await this.#subscriberCheck;
    if (isEmpty || now >= this.#subscribedUntil) return;
    // Events are not stored, so they are lost while Redis is unreachable.
    await this.#store.signals.publish(batch).catch(() => {});
  }

  async #checkForSubscribers(now: number): Promise<void> {
    this.#checkedAt = now;
    const leaseLeft = await this.#store.signals.eventsRequestedFor().catch(() => 0);
    if (leaseLeft > 0) this.#subscribedUntil = now + leaseLeft;
  }
}

function reviveDates(json: unknown): DulyEvent {
  const event = { at: 0, ...(json as object) } as Record<string, unknown>;
  for (const field of ['at', 'dueAt', 'until']) {
    if (field in event) event[field] = new Date(event[field] as string);
  }
  return event as unknown as DulyEvent;
}
