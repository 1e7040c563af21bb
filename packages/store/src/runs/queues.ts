import { randomUUID } from 'node:crypto';
import type { ParsedLimits } from '@duly/job';
import { type ConnectionOptions, Queue } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';

/** How many of a queue's runs are in each state. */
export type QueueCounts = Record<
  'waiting' | 'delayed' | 'running' | 'completed' | 'failed',
  number
>;

const REGISTER_AGAIN_MS = 10_000;

const countJobs = new Script<
  Record<string, never>,
  [number, number, number, number, number, number]
>('queues/count');

/** One prefix's BullMQ queues. */
export class Queues {
  readonly #open = new Map<string, Queue>();
  readonly #registeredAt = new Map<string, number>();

  constructor(private readonly connection: Connection) {}

  /** The options that any BullMQ object of this queue needs, and BullMQ's name for it. */
  settings(queue: string) {
    const { client, keys } = this.connection;
    const connection = client as ConnectionOptions;
    // Duly checks the server's version itself, and warns through the user's logger.
    return { ...keys.queue(queue), connection, skipVersionCheck: true };
  }

  open(queue: string): Queue {
    let opened = this.#open.get(queue);
    if (!opened) {
      const { name, ...settings } = this.settings(queue);
      opened = new Queue(name, { ...settings, skipWaitingForReady: true, skipMetasUpdate: true });
      // These are connection errors, which `Connection` reports.
      opened.on('error', () => {});
      this.#open.set(queue, opened);
    }
    return opened;
  }

  call<T>(queue: string, work: (queue: Queue) => Promise<T>): Promise<T> {
    return this.connection.call(() => work(this.open(queue)));
  }

  async names(): Promise<string[]> {
    const key = this.connection.keys.of('queues');
    return (await this.connection.call((client) => client.smembers(key))).sort();
  }

  isRegistered(queue: string): boolean {
    return performance.now() - (this.#registeredAt.get(queue) ?? -Infinity) < REGISTER_AGAIN_MS;
  }

  /** Adds the queue to the prefix's list. It repeats that at times, in case Redis lost its data. */
  async register(queue: string): Promise<void> {
    if (this.isRegistered(queue)) return;
    await this.connection.call((client) => client.sadd(this.connection.keys.of('queues'), queue));
    this.#registeredAt.set(queue, performance.now());
  }

  /** Whether any run in the queue has not ended. */
  async hasOpenRuns(queue: string): Promise<boolean> {
    const lists = ['wait', 'prioritized', 'delayed', 'active'];
    const keys = lists.map((list) => this.connection.keys.ofQueue(queue, list));
    return Number(await this.connection.call((client) => client.exists(keys))) > 0;
  }

  async status(name: string): Promise<{ paused: boolean; counts: QueueCounts }> {
    const [paused, waiting, delayed, running, completed, failed] = await this.connection.runOnQueue(
      name,
      countJobs,
      {},
    );
    return { paused: paused === 1, counts: { waiting, delayed, running, completed, failed } };
  }

  isPaused(name: string): Promise<boolean> {
    return this.call(name, (queue) => queue.isPaused());
  }

  /** Which of the limits from `throttle` keeps workers from fetching now, if any does. */
  reachedLimit(name: string): Promise<'concurrency' | 'rate' | undefined> {
    return this.call(name, async (queue) => {
      const [isMaxed, rate] = await Promise.all([queue.isMaxed(), queue.getGlobalRateLimit()]);
      if (isMaxed) return 'concurrency';
      return rate && (await queue.getRateLimitTtl(rate.max)) > 0 ? 'rate' : undefined;
    });
  }

  async setPaused(name: string, paused: boolean): Promise<void> {
    await this.register(name);
    await this.call(name, (queue) => (paused ? queue.pause() : queue.resume()));
  }

  /** Sets BullMQ's own limits on the queue, so that runs over a limit are not even fetched. */
  async throttle(name: string, { concurrency, rate }: Partial<ParsedLimits>): Promise<void> {
    await this.register(name);
    await this.call(name, (queue) =>
      Promise.all([
        concurrency ? queue.setGlobalConcurrency(concurrency) : queue.removeGlobalConcurrency(),
        rate ? queue.setGlobalRateLimit(rate.max, rate.per) : queue.removeGlobalRateLimit(),
      ]),
    );
  }

  /**
   * Makes the queue's workers read the limits again before they start another run. They see this
   * mark in the reply to each fetch, whereas a signal can arrive late.
   */
  async markLimitsChanged(name: string): Promise<void> {
    const meta = this.connection.keys.ofQueue(name, 'meta');
    await this.connection.call((client) => client.hset(meta, 'duly-limits', randomUUID()));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map((queue) => queue.close()));
  }
}
