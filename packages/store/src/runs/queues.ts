import type { ParsedLimits } from '@duly/job';
import { type ConnectionOptions, Queue } from 'bullmq';
import type { Connection } from '../redis/connection.ts';

/** Where a job's runs go when only its name is at hand. Workers write these. */
export interface Route {
  queue: string;
  priority: number;
}

/** How many of a queue's runs are in each of BullMQ's states. */
export type QueueCounts = Record<
  'waiting' | 'delayed' | 'running' | 'completed' | 'failed',
  number
>;

const NOTE_AGAIN_MS = 10_000;

/** One prefix's BullMQ queues. */
export class Queues {
  readonly #connection: Connection;
  readonly #open = new Map<string, Queue>();
  readonly #notedAt = new Map<string, number>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The options that any BullMQ object of this queue needs, and BullMQ's name for it. */
  settings(queue: string) {
    const { client, keys } = this.#connection;
    // Duly checks the server itself, and warns through the user's logger.
    return {
      ...keys.queue(queue),
      connection: client as ConnectionOptions,
      skipVersionCheck: true,
    };
  }

  open(queue: string): Queue {
    let opened = this.#open.get(queue);
    if (!opened) {
      const { name, ...settings } = this.settings(queue);
      opened = new Queue(name, { ...settings, skipWaitingForReady: true, skipMetasUpdate: true });
      // These are the connection's errors, which it reports itself.
      opened.on('error', () => {});
      this.#open.set(queue, opened);
    }
    return opened;
  }

  call<T>(queue: string, work: (queue: Queue) => Promise<T>): Promise<T> {
    return this.#connection.call(() => work(this.open(queue)));
  }

  async names(): Promise<string[]> {
    const key = this.#connection.keys.of('queues');
    return (await this.#connection.call((client) => client.smembers(key))).sort();
  }

  /** Lists the queue among the prefix's. It does so again now and then, in case of a flush. */
  async note(queue: string): Promise<void> {
    if (performance.now() - (this.#notedAt.get(queue) ?? -Infinity) < NOTE_AGAIN_MS) return;
    await this.#connection.call((client) => client.sadd(this.#connection.keys.of('queues'), queue));
    this.#notedAt.set(queue, performance.now());
  }

  async routes(jobs: string[]): Promise<(Route | undefined)[]> {
    const key = this.#connection.keys.of('routes');
    const routes = await this.#connection.call((client) => client.hmget(key, ...jobs));
    return routes.map((route) => (route === null ? undefined : JSON.parse(route)));
  }

  facts(name: string): Promise<{ paused: boolean; counts: QueueCounts }> {
    return this.call(name, async (queue) => {
      const [paused, counts] = await Promise.all([queue.isPaused(), queue.getJobCounts()]);
      const count = (state: string) => counts[state] ?? 0;
      return {
        paused,
        counts: {
          waiting: count('waiting') + count('prioritized') + count('paused'),
          delayed: count('delayed'),
          running: count('active'),
          completed: count('completed'),
          failed: count('failed'),
        },
      };
    });
  }

  isPaused(name: string): Promise<boolean> {
    return this.call(name, (queue) => queue.isPaused());
  }

  async setPaused(name: string, paused: boolean): Promise<void> {
    await this.note(name);
    await this.call(name, (queue) => (paused ? queue.pause() : queue.resume()));
  }

  /** Has BullMQ hand out no more than `limits` allow, so that runs wait where they are. */
  async throttle(name: string, { concurrency, rate }: Partial<ParsedLimits>): Promise<void> {
    await this.note(name);
    await this.call(name, (queue) =>
      Promise.all([
        concurrency ? queue.setGlobalConcurrency(concurrency) : queue.removeGlobalConcurrency(),
        rate ? queue.setGlobalRateLimit(rate.max, rate.per) : queue.removeGlobalRateLimit(),
      ]),
    );
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map((queue) => queue.close()));
  }
}
