import type { StoredLimits } from '../limiter/limit-settings.ts';
import { type Client, duplicateClient } from '../redis/client.ts';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';

/** A signal may be lost. Except for `missed`, polling finds the same information a little later. */
export type Signal =
  /** A schedule needs a ticker at this time. */
  | { kind: 'wake'; at: number }
  | { kind: 'cancel'; runId: string; reason: string }
  /** A queue may have a job, and the worker that BullMQ woke for it has no free capacity. */
  | { kind: 'look'; queue: string; from: string }
  | { kind: 'limits'; limits: StoredLimits }
  /** Something that heartbeats read has changed. */
  | { kind: 'beat' }
  /** Slots were recorded as missed, so the job's error handler must be called. */
  | {
      kind: 'missed';
      job: string;
      queue: string;
      scheduleId: string;
      runId?: string;
      dueAt: number;
      reason?: string;
    }
  /** A process has subscribed to events. */
  | { kind: 'listen' };

export interface EventBatch {
  events: unknown[];
  /** For each event, an upper bound on when it was emitted, by Redis's clock. */
  emittedBy: number[];
}

interface Messages {
  signals: Signal;
  events: EventBatch;
}

const KEEP_ALIVE_MS = 5000;
const CANCEL_TTL_MS = 30_000;

const publishInOrder = new Script<{ channel: string; message: string }>('coordination/publish');

/** Messages between processes. The first subscription opens a second connection. */
export class Signals {
  readonly #listeners = new Map<string, Set<(message: never) => void>>();
  #subscriber: Client | undefined;
  #keepAlive: NodeJS.Timeout | undefined;

  constructor(private readonly connection: Connection) {}

  /** Subscribers get this process's events in the order that they were published. */
  async publish(batch: EventBatch): Promise<void> {
    const channel = this.connection.keys.channel('events');
    await this.connection.runScript(publishInOrder, { channel, message: JSON.stringify(batch) });
  }

  /** Never rejects, because the caller's own work is complete even if the signal is lost. */
  async send(signal: Signal): Promise<void> {
    const channel = this.connection.keys.channel('signals');
    const text = JSON.stringify(signal);
    await this.connection.call((client) => client.publish(channel, text)).catch(() => {});
  }

  /** Aborts a run on whichever worker has it. If the signal is lost, its heartbeat finds this. */
  async stopRun(runId: string, reason: string): Promise<void> {
    const { keys, clock } = this.connection;
    const request = JSON.stringify({ runId, reason });
    await this.connection.call((client) =>
      client.zadd(keys.of('cancels'), clock.now() + CANCEL_TTL_MS, request),
    );
    await this.send({ kind: 'cancel', runId, reason });
  }

  /** Asks every process to publish its events for the next `ms`. */
  async requestEvents(ms: number): Promise<void> {
    const key = this.connection.keys.of('listeners');
    await this.connection.call((client) => client.set(key, '', 'PX', ms));
  }

  /** For how many more milliseconds events are requested. */
  async eventsRequestedFor(): Promise<number> {
    const key = this.connection.keys.of('listeners');
    return Math.max(await this.connection.call((client) => client.pttl(key)), 0);
  }

  /** Resolves, once Redis has confirmed the subscription, with a function that unsubscribes. */
  async subscribe<K extends keyof Messages>(name: K, listener: (message: Messages[K]) => void) {
    const channel = this.connection.keys.channel(name);
    const listeners = this.#listeners.get(channel) ?? new Set();
    this.#listeners.set(channel, listeners.add(listener));
    const unsubscribe = () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      this.#subscriber?.unsubscribe(channel).catch(() => {});
    };
    await this.connection
      .call(() => this.#open().subscribe(channel))
      .catch((error) => {
        unsubscribe();
        throw error;
      });
    return unsubscribe;
  }

  /** `Connection.close` disconnects the subscriber, with every other duplicate of its client. */
  close(): void {
    clearInterval(this.#keepAlive);
  }

  #open(): Client {
    if (this.#subscriber) return this.#subscriber;
    const subscriber = duplicateClient(this.connection.client);
    subscriber.on('message', (channel: string, text: string) => {
      const message = parse(text);
      if (!message) return;
      for (const listener of this.#listeners.get(channel) ?? []) listener(message as never);
    });
    // A socket that only listens looks idle to a proxy, and would never notice being dropped. This
    // repeats SUBSCRIBE, because a Cluster client would send PING on another socket.
    this.#keepAlive = setInterval(() => {
      if (subscriber.status !== 'ready') return;
      for (const [channel, listeners] of this.#listeners) {
        if (listeners.size > 0) subscriber.subscribe(channel).catch(() => {});
      }
    }, KEEP_ALIVE_MS).unref();
    this.#subscriber = subscriber;
    return subscriber;
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
