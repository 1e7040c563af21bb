import type { JobJson, JobsOptions, JobType, Queue } from 'bullmq';
import { escapeText } from '../keys.ts';
import { type Batched, batched } from '../redis/batch.ts';
import type { Queues } from './queues.ts';
import {
  type RunData,
  readRun,
  type StoredRun,
  toBullPriority,
  toJobId,
  toRunId,
} from './run-data.ts';

/** Where a run is in BullMQ. */
export type Place = 'delayed' | 'waiting' | 'active' | 'completed' | 'failed';
export type PlacedRun = StoredRun & { place: Place };

export interface RunAddress {
  queue: string;
  runId: string;
}

export interface NewRun extends RunAddress {
  job: string;
  data: RunData;
  priority: number;
  /** Redis's time. */
  now: number;
  notBefore: number;
  /** While an earlier run holds `key`, this one is dropped, or with `replace` takes its place. */
  unique?: { key: string; ttl?: number; replace?: boolean; extend?: boolean };
}

/** The lists of a queue that hold each place's runs, in the order that workers take them. */
export const LISTS = {
  active: ['active'],
  waiting: ['wait', 'prioritized'],
  delayed: ['delayed'],
  completed: ['completed'],
  failed: ['failed'],
} as const satisfies Record<Place, JobType[]>;
export type List = (typeof LISTS)[Place][number];

/** Runs as BullMQ jobs, for everything but doing them. */
export class Runs {
  readonly #queues: Queues;
  readonly #adders = new Map<string, Batched<NewRun, string>>();

  constructor(queues: Queues) {
    this.#queues = queues;
  }

  /** Gives the run's id, or the earlier run's if `unique` dropped it. Safe to repeat. */
  add(run: NewRun): Promise<string> {
    let add = this.#adders.get(run.queue);
    if (!add) {
      add = batched((runs) => this.#addBulk(run.queue, runs));
      this.#adders.set(run.queue, add);
    }
    return run.unique?.replace ? this.#replace(run, add) : add(run);
  }

  /** As `add` for each. A batch for one queue goes as it is, without a promise for each run. */
  addAll(runs: NewRun[]): Promise<string[]> {
    const queue = runs[0]?.queue as string;
    const isBatch =
      runs.length > 1 && runs.every((run) => run.queue === queue && !run.unique?.replace);
    if (!isBatch) return Promise.all(runs.map((run) => this.add(run)));
    // Runs that were added before these go before them.
    this.#adders.get(queue)?.flush();
    return this.#addBulk(queue, runs);
  }

  /** Lets later runs have this one's key, if it still holds one. */
  async freeKey({ queue, runId }: RunAddress): Promise<void> {
    await this.#ifInState(queue, async (bull) =>
      (await jobOf(bull, runId)).removeDeduplicationKey(),
    );
  }

  async get({ queue, runId }: RunAddress): Promise<PlacedRun | undefined> {
    return this.#queues.call(queue, async (bull) => {
      // The two reads are not one step, so the job is read last: it is what callers act on.
      for (;;) {
        const place = await placeIn(bull, runId);
        const job = await bull.getJob(toJobId(runId));
        if (!job) return undefined;
        const finished = place === 'completed' || place === 'failed';
        const agreed = place !== undefined && finished === Boolean(job.finishedOn);
        if (agreed || place === (await placeIn(bull, runId))) {
          return place && { ...readRun(job, queue), place };
        }
      }
    });
  }

  /** Looks in every queue. */
  async find(runId: string): Promise<PlacedRun[]> {
    const names = await this.#queues.names();
    const found = await Promise.all(names.map((queue) => this.get({ queue, runId })));
    return found.filter((run) => run !== undefined);
  }

  /** Finished runs come newest first, and the others in the order that they will be taken. */
  page(
    queue: string,
    list: List,
    offset: number,
    limit: number,
  ): Promise<(StoredRun | undefined)[]> {
    return this.#queues.call(queue, async (bull) => {
      const ascending = list !== 'completed' && list !== 'failed';
      const ids = await bull.getRanges([list], offset, offset + limit - 1, ascending);
      const jobs = await Promise.all(ids.map((id) => bull.getJob(id)));
      return jobs.map((job) => job && readRun(job, queue));
    });
  }

  logs({ queue, runId }: RunAddress): Promise<string[]> {
    return this.#queues.call(queue, async (bull) => (await bull.getJobLogs(toJobId(runId))).logs);
  }

  /** Does nothing while a worker has the run. */
  async remove({ queue, runId }: RunAddress): Promise<void> {
    await this.#queues.call(queue, (bull) => bull.remove(toJobId(runId)));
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
  amend({ queue, runId }: RunAddress, changes: Partial<RunData>): Promise<boolean> {
    return this.#ifInState(queue, async (bull) => {
      const job = await jobOf(bull, runId);
      await job.updateData({ ...job.data, ...changes });
    });
  }

  /** BullMQ replaces only a delayed job, and drops the new one if the key's has left its delay. */
  async #replace(run: NewRun, add: (run: NewRun) => Promise<string>): Promise<string> {
    const holder = await add(run);
    if (holder === run.runId) return holder;
    await this.freeKey({ queue: run.queue, runId: holder });
    return (await add(run)) === run.runId ? run.runId : add({ ...run, unique: undefined });
  }

  async #addBulk(queue: string, runs: NewRun[]): Promise<string[]> {
    await this.#queues.note(queue);
    const entries = runs.map(entryOf);
    const ids = await this.#queues.call(queue, (bull) => bull.getBackend().addJobs(entries));
    return runs.map((run, index) => (run.unique ? toRunId(ids[index] as string) : run.runId));
  }

  #ifInState(queue: string, change: (bull: Queue) => Promise<unknown>): Promise<boolean> {
    return this.#queues.call(queue, (bull) =>
      change(bull).then(
        () => true,
        (error) => (isWrongState(error) ? false : Promise.reject(error)),
      ),
    );
  }
}

/** BullMQ's scripts answer with a negative code when a job is gone, elsewhere or another's. */
export function isWrongState(error: unknown): boolean {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'number' && code < 0;
}

/**
 * `addBulk` would repeat the id and the time in the stored options. Past 64 bytes, those make Redis
 * keep the job's hash in a form that is larger and slower.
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

async function placeIn(bull: Queue, runId: string): Promise<Place | undefined> {
  const state = await bull.getJobState(toJobId(runId));
  if (state === 'unknown') return undefined;
  return state === 'prioritized' || state === 'waiting-children' ? 'waiting' : state;
}

async function jobOf(bull: Queue, runId: string) {
  const job = await bull.getJob(toJobId(runId));
  if (!job) throw Object.assign(new Error('The job is gone.'), { code: -1 });
  return job;
}
