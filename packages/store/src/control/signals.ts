import { type Client, copyOf } from '../redis/client.ts';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import type { StoredLimits } from './heartbeat.ts';

/** All but `missed` only save a wait: whoever misses one finds the same out by polling. */
export type Signal =
  /** A schedule needs a ticker at this time. */
  | { kind: 'wake'; at: number }
  | { kind: 'cancel'; runId: string; reason: string }
  /** A queue may have a run that the worker who heard of it has no room for. */
  | { kind: 'look'; queue: string; from: string }
  | { kind: 'limits'; limits: StoredLimits }
  /** Something that heartbeats read has changed. */
  | { kind: 'beat' }
  /** Slots were recorded as missed, which the job's error handler is to hear of. */
  | {
      kind: 'missed';
      job: string;
      queue: string;
      scheduleId: string;
      runId?: string;
      dueAt: number;
      reason?: string;
    }
  /** Someone has begun to listen to events. */
  | { kind: 'listen' };

export interface EventBatch {
  events: unknown[];
  /** For each, the latest that it can have been by Redis's clock when it was emitted. */
  emittedBy: number[];
}

interface Messages {
  signals: Signal;
  events: EventBatch;
}

const PING_MS = 5000;

// On a cluster, a plain PUBLISH goes to any node, so a later one can overtake it.
const publishInOrder = defineScript('publish', "return redis.call('PUBLISH', ARGV[1], ARGV[2])");

/** Publish and subscribe, over one more connection that opens with the first subscription. */
export class Signals {
  readonly #connection: Connection;
  readonly #listeners = new Map<string, Set<(message: never) => void>>();
  #subscriber: Client | undefined;
  #pings: NodeJS.Timeout | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Subscribers get this process's events in the order that they were published. */
  async publish(batch: EventBatch): Promise<void> {
    const channel = this.#connection.keys.channel('events');
    await publishInOrder(this.#connection, [channel, JSON.stringify(batch)]);
  }

  /** For when the caller's own work is done, whether the signal gets out or not. */
  async send(signal: Signal): Promise<void> {
    const channel = this.#connection.keys.channel('signals');
    const text = JSON.stringify(signal);
    await this.#connection.call((client) => client.publish(channel, text)).catch(() => {});
  }

  /** Resolves once Redis has the subscription, with the way to end it. */
  async subscribe<K extends keyof Messages>(name: K, listener: (message: Messages[K]) => void) {
    const channel = this.#connection.keys.channel(name);
    const listeners = this.#listeners.get(channel) ?? new Set();
    this.#listeners.set(channel, listeners.add(listener));
    const unsubscribe = () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      this.#subscriber?.unsubscribe(channel).catch(() => {});
    };
    await this.#connection
      .call(() => this.#open().subscribe(channel))
      .catch((error) => {
        unsubscribe();
        throw error;
      });
    return unsubscribe;
  }

  /** The connection ends the subscriber, as it does every copy of its client. */
  close(): void {
    clearInterval(this.#pings);
  }

  #open(): Client {
    if (this.#subscriber) return this.#subscriber;
    const subscriber = copyOf(this.#connection.client);
    subscriber.on('message', (channel: string, text: string) => {
      const message = parse(text);
      if (!message) return;
      for (const listener of this.#listeners.get(channel) ?? []) listener(message as never);
    });
    // A socket that only listens would never notice that it has gone silent.
    this.#pings = setInterval(() => {
      if (subscriber.status === 'ready') subscriber.ping().catch(() => {});
    }, PING_MS).unref();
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
