import { randomUUID } from 'node:crypto';
import { Job, type JobJson, Worker } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import { Delivery, type Fetched, type Source } from './delivery.ts';
import type { Queues } from './queues.ts';
import { type Retention, trimming } from './trimming.ts';

export interface ConsumerOptions {
  lockMs: number;
  keep: Record<'completed' | 'failed', Retention>;
}

const BLOCK_SECONDS = 5;

/** Takes runs from one queue. It uses BullMQ's manual mode, so its caller decides when. */
export class Consumer {
  readonly queue: string;
  readonly #connection: Connection;
  readonly #worker: Worker;
  readonly #source: Source;
  readonly #lockMs: number;
  readonly #tokenStart = `${randomUUID()}:`;
  #tokens = 0;

  constructor(connection: Connection, queues: Queues, queue: string, options: ConsumerOptions) {
    const { name, ...settings } = queues.settings(queue);
    this.queue = queue;
    this.#connection = connection;
    this.#lockMs = options.lockMs;
    this.#worker = new Worker(name, null, {
      ...settings,
      lockDuration: options.lockMs,
      stalledInterval: Math.ceil(options.lockMs / 10),
      // BullMQ would fail the run behind its handler's back, so the worker counts stalls itself.
      maxStalledCount: 1e9,
    });
    // These are the connections' errors, which show up in calls too.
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
    const token = this.#tokenStart + this.#tokens++;
    const sentAt = performance.now();
    return this.#connection.callPatiently(async () =>
      this.#read(await this.#worker.getBackend().moveToActive(token), token, sentAt),
    );
  }

  /**
   * Waits a few seconds for word of a run, which only one of the queue's workers gets. Gives the
   * time, by this host's clock, from which the run can be fetched.
   */
  async hear(): Promise<number | undefined> {
    const backend = this.#worker.getBackend();
    try {
      return (await backend.waitForJob(BLOCK_SECONDS))?.score;
    } catch (error) {
      if (!this.#worker.closing) await backend.reconnectBlocking();
      throw error;
    }
  }

  /** Renews the locks, and gives the deliveries whose locks were lost. */
  async renew(deliveries: Delivery[]): Promise<Delivery[]> {
    const ids = deliveries.map(({ jobId }) => jobId);
    const tokens = deliveries.map(({ token }) => token);
    const sentAt = performance.now();
    const lost = await this.#connection.call(async () => {
      const failed = await this.#worker.extendJobLocks(ids, tokens, this.#lockMs);
      const doubted = deliveries.filter(({ jobId }) => failed.includes(jobId));
      // While a cluster moves the queue, that script can reach a node that lacks the locks. This
      // one names its lock, so it is refused there.
      const backend = this.#worker.getBackend();
      const renewed = await Promise.all(
        doubted.map(({ jobId, token }) => backend.extendLock(jobId, token, this.#lockMs)),
      );
      return doubted.filter((_, index) => !renewed[index]);
    });
    for (const delivery of deliveries) delivery.lockedAt = sentAt;
    return lost;
  }

  /** Puts runs whose locks have lapsed back in the queue. */
  async recoverStalled(): Promise<void> {
    await this.#connection.call(() => this.#worker.getBackend().moveStalledJobsToWait());
  }

  close(): Promise<void> {
    return this.#worker.close(true);
  }

  #read(reply: unknown, token: string, sentAt: number): Fetched {
    if (!Array.isArray(reply)) return {};
    const [json, id, limitedFor, delayedUntil] = reply as [JobJson?, string?, number?, number?];
    if (json)
      return {
        delivery: new Delivery(jobFrom(this.#worker, json, id), token, sentAt, this.#source),
      };
    if (limitedFor) return { againAt: Date.now() + limitedFor };
    return delayedUntil ? { againAt: delayedUntil } : {};
  }
}

function jobFrom(worker: Worker, json: JobJson, id: string | undefined): Job {
  return Job.fromJSON(worker as unknown as Parameters<typeof Job.fromJSON>[0], json, id);
}
