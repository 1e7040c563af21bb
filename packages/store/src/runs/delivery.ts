import type { Job, KeepJobs } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import type { StoredError } from '../schedules/shapes.ts';
import { type Returned, type RunData, readRun, type StoredRun, toBullError } from './run-data.ts';
import { isWrongState } from './runs.ts';

/** What a queue gave when asked for a run. */
export interface Fetched {
  delivery?: Delivery;
  /** With no run: when to ask again, by this host's clock, if the queue knows. */
  againAt?: number;
}

/** `false` means that the lock was lost, and the run is another worker's or gone. */
export type Finished = Fetched | false;

export interface Source {
  connection: Connection;
  queue: string;
  /** What the next run to finish so is to trim. */
  keep: Record<'completed' | 'failed', () => KeepJobs | false>;
  /** Reads BullMQ's answer to a request for the next job, which it locked with `token`. */
  read(reply: unknown, token: string, sentAt: number): Fetched;
  reread(jobId: string): Promise<Job | undefined>;
}

const MAX_LOG_LINES = 1000;
const MAX_ERRORS = 10;

/**
 * A run that this worker has locked. Exactly one of the calls that give it up ends the delivery.
 * With `next`, the same round trip fetches another.
 */
export class Delivery {
  readonly run: StoredRun;
  readonly jobId: string;
  readonly token: string;
  /** The lock was taken or renewed no earlier than this, by `performance.now()`. */
  lockedAt: number;
  readonly #job: Job;
  readonly #source: Source;

  constructor(job: Job, token: string, lockedAt: number, source: Source) {
    this.lockedAt = lockedAt;
    this.run = readRun(job, source.queue);
    this.jobId = job.id as string;
    this.token = token;
    this.#job = job;
    this.#source = source;
  }

  complete(returned: Returned, next: boolean): Promise<Finished> {
    this.#job.opts.removeOnComplete = this.#source.keep.completed();
    return this.#finish(() => this.#job.moveToCompleted(returned, this.token, next));
  }

  /** With a `wait`, the run is tried again after it. */
  fail(error: StoredError, wait: number | undefined, next: boolean): Promise<Finished> {
    // The worker's definition of the job decides on retries, so BullMQ is told only now.
    Object.assign(this.#job.opts, {
      attempts: wait === undefined ? 1 : this.run.attemptsMade + 2,
      backoff: { type: 'fixed', delay: Math.max(wait ?? 0, 1) },
      removeOnFail: wait === undefined && this.#source.keep.failed(),
      stackTraceLimit: MAX_ERRORS,
    });
    const earlier = this.#job.stacktrace ?? [];
    return this.#finish(() => {
      this.#job.stacktrace = [...earlier];
      return this.#job.moveToFailed(toBullError(error), this.token, next);
    });
  }

  /** Leaves no trace of the run. */
  discard(): Promise<Finished> {
    this.#job.opts.removeOnComplete = true;
    return this.#giveUp(() => this.#job.moveToCompleted({}, this.token, false));
  }

  /** Delays the run without using an attempt. */
  postpone(ms: number): Promise<Finished> {
    return this.#giveUp(() => this.#job.moveToDelayed(Date.now() + ms, this.token));
  }

  /** Puts the run at the front of its queue without using an attempt. */
  giveBack(): Promise<Finished> {
    return this.#giveUp(() => this.#job.moveToWait(this.token));
  }

  async amend(changes: Partial<RunData>): Promise<void> {
    const data = Object.assign(this.run.data, changes);
    await this.#source.connection.call(() => this.#job.updateData(data));
  }

  async log(line: string): Promise<void> {
    this.#job.opts.keepLogs = MAX_LOG_LINES;
    await this.#source.connection.call(() => this.#job.log(line));
  }

  progress(value: number | object): Promise<void> {
    return this.#source.connection.call(() => this.#job.updateProgress(value));
  }

  /** ioredis sends a move again when its reply is lost, and the second finds the lock gone. */
  async #finish(move: () => Promise<unknown>): Promise<Finished> {
    const finished = await this.#giveUp(move);
    if (finished) return finished;
    // No other worker can have had the run unless it stalled, so one more attempt is this one.
    const job = await this.#source.reread(this.jobId);
    const { stalls, attemptsMade } = this.run;
    const wasMoved = job?.stalledCounter === stalls && job.attemptsMade > attemptsMade;
    return wasMoved && { againAt: Date.now() };
  }

  #giveUp(move: () => Promise<unknown>): Promise<Finished> {
    const sentAt = performance.now();
    return this.#source.connection.callPatiently(() =>
      move().then(
        (reply) => this.#source.read(reply, this.token, sentAt),
        (error) => (isWrongState(error) ? false : Promise.reject(error)),
      ),
    );
  }
}
