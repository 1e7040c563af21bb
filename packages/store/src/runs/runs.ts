import { type Batched, batched } from '@duly/runtime';
import type { NewRun, QueuedRun, QueueState, RunAddress, RunData } from '@duly/scheduling';
import type { JobJson, JobsOptions, JobType, Queue } from 'bullmq';
import { escapeText } from '../keys.ts';
import type { Queues } from './queues.ts';
import { isForeignId, readRun, toBullPriority, toJobId, toRunId } from './run-data.ts';

/** The BullMQ lists that hold the runs in each state, in the order that workers fetch from them. */
export const LISTS = {
  active: ['active'],
  waiting: ['wait', 'prioritized'],
  delayed: ['delayed'],
  completed: ['completed'],
  failed: ['failed'],
} as const satisfies Record<QueueState, JobType[]>;
export type List = (typeof LISTS)[QueueState][number];

/** Adds, reads and changes runs as BullMQ jobs. Workers fetch them through `Consumer`. */
export class Runs {
  readonly #adders = new Map<string, Batched<NewRun, string>>();

  constructor(private readonly queues: Queues) {}

  /** Returns the run's id, or the earlier run's id if `unique` dropped this one. Idempotent. */
  add(run: NewRun): Promise<string> {
    let add = this.#adders.get(run.queue);
    if (!add) {
      add = batched((runs) => this.#addBulk(run.queue, runs));
      this.#adders.set(run.queue, add);
    }
    return run.unique?.replace ? this.#replace(run, add) : add(run);
  }

  /** Like `add` for each run. A batch for one queue is sent directly, with no promise per run. */
  addAll(runs: NewRun[]): Promise<string[]> {
    const queue = runs[0]?.queue as string;
    const isBatch =
      runs.length > 1 && runs.every((run) => run.queue === queue && !run.unique?.replace);
    if (!isBatch) return Promise.all(runs.map((run) => this.add(run)));
    // Keep the order: runs that `add` is still batching go first.
    this.#adders.get(queue)?.flush();
    return this.#addBulk(queue, runs);
  }

  /** Frees the run's deduplication key for later runs, if the run still holds it. */
  async releaseDeduplicationKey({ queue, runId }: RunAddress): Promise<void> {
    await this.#ifInState(queue, async (bull) =>
      (await jobOf(bull, runId)).removeDeduplicationKey(),
    );
  }

  async get({ queue, runId }: RunAddress): Promise<QueuedRun | undefined> {
    return this.queues.call(queue, async (bull) => {
      // The two reads are not atomic. The job is read last, because callers act on it.
      for (;;) {
        const state = await bull.getJobState(toJobId(runId));
        const queueState = toQueueState(state);
        const job = await bull.getJob(toJobId(runId));
        if (!job) return undefined;
        const finished = queueState === 'completed' || queueState === 'failed';
        const isConsistent = queueState !== undefined && finished === Boolean(job.finishedOn);
        if (!isConsistent && queueState !== toQueueState(await bull.getJobState(toJobId(runId))))
          continue;
        const isMoving = state === 'waiting-children' || undefined;
        return queueState && { ...readRun(job, queue), state: queueState, isMoving };
      }
    });
  }

  /** Looks in every queue. */
  async find(runId: string): Promise<QueuedRun[]> {
    const names = await this.queues.names();
    const found = await Promise.all(names.map((queue) => this.get({ queue, runId })));
    return found.filter((run) => run !== undefined);
  }

  /** Finished runs come newest first, and the others in the order that they will be taken. */
  page(queue: string, list: List, offset: number, limit: number) {
    return this.queues.call(queue, async (bull) => {
      const ascending = list !== 'completed' && list !== 'failed';
      const ids = await bull.getRanges([list], offset, offset + limit - 1, ascending);
      const jobs = await Promise.all(ids.map((id) => bull.getJob(id)));
      return jobs.map((job) => job && readRun(job, queue));
    });
  }

  logs({ queue, runId }: RunAddress): Promise<string[]> {
    return this.queues.call(queue, async (bull) => (await bull.getJobLogs(toJobId(runId))).logs);
  }

  /** Finds a run wherever it is. `queue` says where it was last known to be. */
  async locate(runId: string, queue?: string): Promise<QueuedRun | undefined> {
    const known = queue === undefined ? undefined : await this.get({ queue, runId });
    // The ids of jobs from Bull Board repeat from queue to queue, and such jobs never move.
    if (known ? !known.isMoving : queue !== undefined && isForeignId(runId)) return known;
    // The queues are not read atomically, so one search can miss a run that moves meanwhile.
    let found = await this.find(runId);
    if (found.length === 0) found = await this.find(runId);
    return found.find(({ isMoving }) => !isMoving) ?? found[0];
  }

  /** Does nothing while a worker has the run. */
  async remove({ queue, runId }: RunAddress): Promise<void> {
    await this.queues.call(queue, (bull) => bull.remove(toJobId(runId)));
  }

  /** Ends the run's delay. False if it is not delayed. */
  promote({ queue, runId }: RunAddress): Promise<boolean> {
    return this.#ifInState(queue, (bull) => bull.getBackend().promote(toJobId(runId)));
  }

  /** Puts a failed run back in its queue. False if it is not failed. */
  retry({ queue, runId }: RunAddress): Promise<boolean> {
    return this.#ifInState(queue, async (bull) => (await jobOf(bull, runId)).retry('failed'));
  }

  /** False if the run is gone. */
  updateData({ queue, runId }: RunAddress, changes: Partial<RunData>): Promise<boolean> {
    return this.#ifInState(queue, async (bull) => {
      const job = await jobOf(bull, runId);
      await job.updateData({ ...job.data, ...changes });
    });
  }

  /** BullMQ replaces the key's holder only while that is delayed. Later, it drops the new job. */
  async #replace(run: NewRun, add: (run: NewRun) => Promise<string>): Promise<string> {
    const holder = await add(run);
    if (holder === run.runId) return holder;
    await this.releaseDeduplicationKey({ queue: run.queue, runId: holder });
    return (await add(run)) === run.runId ? run.runId : add({ ...run, unique: undefined });
  }

  async #addBulk(queue: string, runs: NewRun[]): Promise<string[]> {
    await this.queues.register(queue);
    const entries = runs.map(entryOf);
    const ids = await this.queues.call(queue, (bull) => bull.getBackend().addJobs(entries));
    return runs.map((run, index) => (run.unique ? toRunId(ids[index] as string) : run.runId));
  }

  #ifInState(queue: string, change: (bull: Queue) => Promise<unknown>): Promise<boolean> {
    return this.queues.call(queue, (bull) =>
      change(bull).then(
        () => true,
        (error) => (isWrongState(error) ? false : Promise.reject(error)),
      ),
    );
  }
}

/** BullMQ's scripts return a negative code if a job is missing, in another state or not ours. */
export function isWrongState(error: unknown): boolean {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'number' && code < 0;
}

/**
 * Builds the job by hand, because `addBulk` would repeat the id and the time in the stored options.
 * Options longer than 64 bytes make Redis use a larger and slower encoding for the job's hash.
 */
function entryOf(run: NewRun): { job: JobJson; jobId: string } {
  const jobId = toJobId(run.runId);
  const opts = optionsOf(run);
  const job = {
    id: jobId,
    name: run.job,
    data: JSON.stringify(run.data),
    opts,
    timestamp: run.now,
    deduplicationId: opts.deduplication?.id,
    progress: 0,
    attemptsMade: 0,
    attemptsStarted: 0,
    stalledCounter: 0,
    failedReason: '',
    returnvalue: 'null',
  };
  return { job, jobId };
}

function optionsOf({ job, priority, now, notBefore, unique }: NewRun): JobsOptions {
  const options: JobsOptions = { priority: toBullPriority(priority) };
  if (notBefore > now) options.delay = notBefore - now;
  if (unique) {
    const { key, ...rest } = unique;
    options.deduplication = { id: `${escapeText(job)}/${escapeText(key)}`, ...rest };
  }
  return options;
}

function toQueueState(state: Awaited<ReturnType<Queue['getJobState']>>): QueueState | undefined {
  if (state === 'unknown') return undefined;
  return state === 'prioritized' || state === 'waiting-children' ? 'waiting' : state;
}

async function jobOf(bull: Queue, runId: string) {
  const job = await bull.getJob(toJobId(runId));
  if (!job) throw Object.assign(new Error('The BullMQ job no longer exists.'), { code: -1 });
  return job;
}
