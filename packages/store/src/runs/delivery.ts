import type { ReturnValue, RunData, StoredError, StoredRun } from '@duly/scheduling';
import type { Job, KeepJobs } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import { readRun, toBullError } from './run-data.ts';
import { isWrongState } from './runs.ts';

/** The result of a fetch. */
export interface Fetched {
  delivery?: Delivery;
  /** If there was no run: when to fetch again, by this host's clock, if the queue knows. */
  nextFetchAt?: number;
}

/** `false` means that the lock was lost, and the run is another worker's or gone. */
export type Finished = Fetched | false;

/** What a delivery needs from the consumer that fetched it. */
export interface Source {
  connection: Connection;
  queue: string;
  /** Returns BullMQ's retention option for the next job that finishes in each state. */
  keep: Record<'completed' | 'failed', () => KeepJobs | false>;
  /** Reads BullMQ's answer to a request for the next job, which it locked with `token`. */
  read(reply: unknown, token: string, sentAt: number): Fetched;
  reread(jobId: string): Promise<Job | undefined>;
}

const MAX_LOG_LINES = 1000;
const MAX_ERRORS = 10;

/**
 * A run that this worker has fetched and locked. Call exactly one of `complete`, `fail`, `discard`,
 * `postpone` and `requeue` to release it. With `next`, the same round trip fetches another run.
 */
export class Delivery {
  readonly run: StoredRun;
  readonly jobId: string;
  readonly token: string;
  /** The lock was taken or renewed no earlier than this, by `performance.now()`. */
  lockedAt: number;

  constructor(
    private readonly job: Job,
    token: string,
    lockedAt: number,
    private readonly source: Source,
  ) {
    this.lockedAt = lockedAt;
    this.run = readRun(job, source.queue);
    this.jobId = job.id as string;
    this.token = token;
  }

  complete(returned: ReturnValue, next: boolean): Promise<Finished> {
    this.job.opts.removeOnComplete = this.source.keep.completed();
    return this.#finish(() => this.job.moveToCompleted(returned, this.token, next));
  }

  /** If `wait` is given, the run is retried after that many milliseconds. */
  fail(error: StoredError, wait: number | undefined, next: boolean): Promise<Finished> {
    // The worker's definition of the job decides on retries, so BullMQ is told only now.
    Object.assign(this.job.opts, {
      attempts: wait === undefined ? 1 : this.run.attemptsMade + 2,
      backoff: { type: 'fixed', delay: Math.max(wait ?? 0, 1) },
      removeOnFail: wait === undefined && this.source.keep.failed(),
      stackTraceLimit: MAX_ERRORS,
    });
    const earlier = this.job.stacktrace ?? [];
    return this.#finish(() => {
      this.job.stacktrace = [...earlier];
      return this.job.moveToFailed(toBullError(error), this.token, next);
    });
  }

  /** Completes the job and deletes it at once. */
  discard(): Promise<Finished> {
    this.job.opts.removeOnComplete = true;
    return this.#release(() => this.job.moveToCompleted({}, this.token, false));
  }

  /** Delays the run without using an attempt. */
  postpone(ms: number): Promise<Finished> {
    return this.#release(() => this.job.moveToDelayed(Date.now() + ms, this.token));
  }

  /** Puts the run at the front of its queue without using an attempt. */
  requeue(): Promise<Finished> {
    return this.#release(() => this.job.moveToWait(this.token));
  }

  async updateData(changes: Partial<RunData>): Promise<void> {
    const data = Object.assign(this.run.data, changes);
    await this.source.connection.call(() => this.job.updateData(data));
  }

  async log(line: string): Promise<void> {
    this.job.opts.keepLogs = MAX_LOG_LINES;
    await this.source.connection.call(() => this.job.log(line));
  }

  progress(value: number | object): Promise<void> {
    return this.source.connection.call(() => this.job.updateProgress(value));
  }

  /** A missing lock may only mean that ioredis resent the move after a lost reply, so check. */
  async #finish(move: () => Promise<unknown>): Promise<Finished> {
    const finished = await this.#release(move);
    if (finished) return finished;
    // Unless the job stalled, no other worker has had it. So one more attempt is ours.
    const job = await this.source.reread(this.jobId);
    const { stalls, attemptsMade } = this.run;
    const wasMoved = job?.stalledCounter === stalls && job.attemptsMade > attemptsMade;
    return wasMoved && { nextFetchAt: Date.now() };
  }

  #release(move: () => Promise<unknown>): Promise<Finished> {
    const sentAt = performance.now();
    return this.source.connection.callWithoutDeadline(() =>
      move().then(
        (reply) => this.source.read(reply, this.token, sentAt),
        (error) => (isWrongState(error) ? false : Promise.reject(error)),
      ),
    );
  }
}
