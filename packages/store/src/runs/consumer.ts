import { randomUUID } from 'node:crypto';
import { Job, type JobJson, type MinimalQueue, Worker } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import { Delivery, type Fetched, type Source } from './delivery.ts';
import type { Queues } from './queues.ts';
import { type Retention, trimming } from './trimming.ts';

export interface ConsumerOptions {
  lockMs: number;
  keep: Record<'completed' | 'failed', Retention>;
}

const BLOCK_SECONDS = 5;

/** Fetches runs from one queue. It uses BullMQ's manual mode, so the caller decides when. */
export class Consumer {
  readonly queue: string;
  readonly #worker: Worker;
  readonly #source: Source;
  readonly #lockMs: number;
  readonly #tokenPrefix = `${randomUUID()}:`;
  #tokens = 0;

  constructor(
    private readonly connection: Connection,
    queues: Queues,
    queue: string,
    options: ConsumerOptions,
  ) {
    const { name, ...settings } = queues.settings(queue);
    this.queue = queue;
    this.#lockMs = options.lockMs;
    this.#worker = new Worker(name, null, {
      ...settings,
      lockDuration: options.lockMs,
      stalledInterval: Math.ceil(options.lockMs / 10),
      // BullMQ would fail a stalled job without a record, so the worker counts stalls itself.
      maxStalledCount: 1e9,
    });
    // These are connection errors, which also reject the calls that they affect.
    this.#worker.on('error', () => {});
    this.#source = {
      connection,
      queue,
      keep: { completed: trimming(options.keep.completed), failed: trimming(options.keep.failed) },
      read: (reply, token, sentAt) => this.#read(reply, token, sentAt),
      reread: (jobId) => queues.call(queue, (bull) => bull.getJob(jobId)),
    };
  }

  fetch(): Promise<Fetched> {
    const token = this.#tokenPrefix + this.#tokens++;
    const sentAt = performance.now();
    return this.connection.callWithoutDeadline(async () =>
      this.#read(await this.#worker.getBackend().moveToActive(token), token, sentAt),
    );
  }

  /**
   * Blocks for a few seconds on BullMQ's marker, which wakes only one of the queue's workers.
   * Returns the time, by this host's clock, from which a job can be fetched.
   */
  async waitForJob(): Promise<number | undefined> {
    const backend = this.#worker.getBackend();
    try {
      return (await backend.waitForJob(BLOCK_SECONDS))?.score;
    } catch (error) {
      if (!this.#worker.closing) await backend.reconnectBlocking();
      throw error;
    }
  }

  /** Renews the locks, and returns the deliveries whose locks were lost. */
  async renew(deliveries: Delivery[]): Promise<Delivery[]> {
    const ids = deliveries.map(({ jobId }) => jobId);
    const tokens = deliveries.map(({ token }) => token);
    const sentAt = performance.now();
    const lost = await this.connection.call(async () => {
      const failed = await this.#worker.extendJobLocks(ids, tokens, this.#lockMs);
      const unconfirmed = deliveries.filter(({ jobId }) => failed.includes(jobId));
      // While Cluster migrates the queue, `extendJobLocks` can reach a node that lacks the locks.
      // `extendLock` declares the lock's key, so it is redirected to the right node.
      const backend = this.#worker.getBackend();
      const renewed = await Promise.all(
        unconfirmed.map(({ jobId, token }) => backend.extendLock(jobId, token, this.#lockMs)),
      );
      return unconfirmed.filter((_, index) => !renewed[index]);
    });
    for (const delivery of deliveries) delivery.lockedAt = sentAt;
    return lost;
  }

  /** Puts runs whose locks have expired back in the queue. */
  async recoverStalled(): Promise<void> {
    await this.connection.call(() => this.#worker.getBackend().moveStalledJobsToWait());
  }

  close(): Promise<void> {
    return this.#worker.close(true);
  }

  #read(reply: unknown, token: string, sentAt: number): Fetched {
    if (!Array.isArray(reply)) return {};
    const [json, id, limitedFor, delayedUntil] = reply as [JobJson?, string?, number?, number?];
    if (json) {
      const job = Job.fromJSON(this.#worker as unknown as MinimalQueue, json, id);
      return { delivery: new Delivery(job, token, sentAt, this.#source) };
    }
    if (limitedFor) return { nextFetchAt: Date.now() + limitedFor };
    return delayedUntil ? { nextFetchAt: delayedUntil } : {};
  }
}
