import { batched, byKey } from '@duly/runtime';
import type { QueuedRun, QueueState, ReturnValue, RunAddress, RunData } from '@duly/scheduling';
import type { JobType, Queue } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import { scanPairs } from '../redis/scan.ts';
import { Script } from '../redis/script.ts';
import type { Queues } from './queues.ts';
import {
  isForeignId,
  JOB_FIELDS,
  type JobFields,
  readRun,
  reservationIdOf,
  toJobId,
} from './run-data.ts';

/** The BullMQ lists that hold the runs in each state, in the order that workers fetch from them. */
export const LISTS = {
  active: ['active'],
  waiting: ['wait', 'prioritized'],
  delayed: ['delayed'],
  completed: ['completed'],
  failed: ['failed'],
} as const satisfies Record<QueueState, JobType[]>;
export type List = (typeof LISTS)[QueueState][number];

type Resumption = { id: string; start: string | undefined };
type Completion = { id: string; value: string };

const readJob = new Script<
  { id: string; fields: string[] },
  [list: List | 'paused' | 'waiting-children', isSuspended: number, fields: JobFields] | null
>('queues/read');
const resumeJobs = new Script<{ jobs: Resumption[] }, number[]>('queues/resume');
const advanceOrder = new Script<{ name: string }>('queues/advance-order');
const rescheduleJob = new Script<
  Record<'id' | 'oldData' | 'data' | 'opts', string> & Record<'delay' | 'dueAt', number>,
  number
>('queues/reschedule');
export const reindexJob = new Script<{ id: string; name?: string }>('job-index/reindex');
const markAbandoned = new Script<{ id: string; token: string; deadline: number }, number>(
  'queues/mark-abandoned',
);
const unmarkAbandoned = new Script<{ id: string; deadline: number; reason: string }>(
  'queues/unmark-abandoned',
);
const expireLocks = new Script<{ worker: string; deadAt?: number }>('queues/expire-locks');
const completeIdleJobs = new Script<{ jobs: Completion[] }>('queues/complete-idle');

/** Reads and changes runs as BullMQ jobs. `RunAdder` adds them, and `Consumer` fetches them. */
export class Runs {
  readonly #resumeIn = byKey((queue) =>
    batched((jobs: Resumption[]) => this.resumeAll(queue, jobs)),
  );
  readonly #completeIn = byKey((queue) =>
    batched(async (jobs: Completion[]) => {
      await this.connection.runOnQueue(queue, completeIdleJobs, { jobs });
      return [];
    }),
  );

  constructor(
    private readonly connection: Connection,
    private readonly queues: Queues,
  ) {}

  async get({ queue, runId }: RunAddress): Promise<QueuedRun | undefined> {
    const id = toJobId(runId);
    const found = await this.connection.runOnQueue(queue, readJob, { id, fields: JOB_FIELDS });
    if (!found) return undefined;
    const [list, isSuspended, fields] = found;
    return {
      ...readRun(id, queue, fields),
      state: list in LISTS ? (list as QueueState) : 'waiting',
      isMoving: list === 'waiting-children' || undefined,
      isSuspended: isSuspended === 1 || undefined,
    };
  }

  /** Finished runs come newest first, and the others in the order that they will be taken. */
  page(queue: string, list: List, offset: number, limit: number) {
    const { client, keys } = this.connection;
    return this.queues.call(queue, async (bull) => {
      const ascending = list !== 'completed' && list !== 'failed';
      const ids = await bull.getRanges([list], offset, offset + limit - 1, ascending);
      const read = async (id: string) => {
        const fields = await client.hmget(keys.ofQueue(queue, id), ...JOB_FIELDS);
        return fields[0] === null ? undefined : readRun(id, queue, fields);
      };
      return Promise.all(ids.map(read));
    });
  }

  size(queue: string, list: List): Promise<number> {
    const key = this.connection.keys.ofQueue(queue, list);
    const isList = list === 'active' || list === 'wait';
    return this.connection.call((client) => (isList ? client.llen(key) : client.zcard(key)));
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
    let found = await this.#findInAllQueues(runId);
    if (found.length === 0) found = await this.#findInAllQueues(runId);
    // An id can be used again while another queue still keeps the earlier run.
    if (!isForeignId(runId)) found.sort((a, b) => b.enqueuedAt - a.enqueuedAt);
    return (
      found.find((run) => !run.isMoving && run.enqueuedAt === found[0]?.enqueuedAt) ?? found[0]
    );
  }

  /**
   * Does nothing while a worker has the run. If a worker has had it before, this returns the id of
   * the reservation that the run may have with the limiter.
   */
  remove({ queue, runId }: RunAddress): Promise<string | undefined> {
    const { client, keys } = this.connection;
    const id = toJobId(runId);
    return this.queues.call(queue, async (bull) => {
      const [[name, deliveries, attempts, stalls, order], removed] = await Promise.all([
        client.hmget(keys.ofQueue(queue, id), 'name', 'ats', 'atm', 'stc', 'duly-order'),
        bull.remove(id),
      ]);
      if (removed && name) await this.connection.runOnQueue(queue, reindexJob, { id, name });
      if (!removed || !(deliveries || order)) return undefined;
      await client.zrem(keys.ofQueue(queue, 'duly-suspended'), id);
      if (order) await this.connection.runOnQueue(queue, advanceOrder, { name: order });
      return deliveries ? reservationIdOf(runId, attempts ?? 0, stalls ?? 0) : undefined;
    });
  }

  /** Ends the run's delay or suspension. If its worker is about to suspend it, that ends too. */
  async resume({ queue, runId }: RunAddress): Promise<void> {
    await this.#resumeIn(queue)({ id: toJobId(runId), start: undefined });
  }

  /** Returns, for each job, whether it is still open. See lua/queues/resume.lua. */
  async resumeAll(queue: string, jobs: Resumption[]): Promise<boolean[]> {
    const obsolete = new Set(await this.connection.runOnQueue(queue, resumeJobs, { jobs }));
    return jobs.map((_, index) => !obsolete.has(index));
  }

  /** Resumes every suspended run of the queue. Those that still cannot start are suspended again. */
  async resumeSuspended(queue: string): Promise<void> {
    const key = this.connection.keys.ofQueue(queue, 'duly-suspended');
    for await (const jobs of scanPairs(this.connection, 'zscan', key, 200))
      await this.resumeAll(
        queue,
        jobs.map(([id]) => ({ id, start: undefined })),
      );
  }

  /** Returns false, and sets no mark, if the run is no longer locked with `token`. */
  async markAbandoned({ queue, runId }: RunAddress, token: string, deadline: number) {
    const args = { id: toJobId(runId), token, deadline };
    return (await this.connection.runOnQueue(queue, markAbandoned, args)) === 1;
  }

  /** Removes the mark with this deadline, and resumes the run if it was suspended for `reason`. */
  async unmarkAbandoned({ queue, runId }: RunAddress, deadline: number, reason: string) {
    await this.connection.runOnQueue(queue, unmarkAbandoned, {
      id: toJobId(runId),
      deadline,
      reason,
    });
  }

  /** Makes a dead worker's runs count as stalled now, however long their locks would last. */
  async expireLocks(queue: string, worker: string, deadAt?: number): Promise<void> {
    await this.connection.runOnQueue(queue, expireLocks, { worker, deadAt });
  }

  /** Completes the run's job, unless a worker has it or it has finished. */
  async completeIfIdle({ queue, runId }: RunAddress, returned: ReturnValue): Promise<void> {
    await this.#completeIn(queue)({ id: toJobId(runId), value: JSON.stringify(returned) });
  }

  /**
   * Gives a run that has not begun another due time. It is delayed until `notBefore`. Returns false
   * if the run is not waiting or delayed, or has changed meanwhile.
   */
  async reschedule({ queue, runId }: RunAddress, dueAt: number, notBefore: number) {
    const id = toJobId(runId);
    const key = this.connection.keys.ofQueue(queue, id);
    const [oldData, oldOptions, timestamp] = await this.connection.call((client) =>
      client.hmget(key, 'data', 'opts', 'timestamp'),
    );
    if (!oldData) return false;
    const delay = Math.max(notBefore - Number(timestamp), 0);
    const data = JSON.stringify({ ...JSON.parse(oldData), dueAt });
    const opts = JSON.stringify({ ...JSON.parse(oldOptions ?? '{}'), delay });
    const args = { id, oldData, data, opts, delay, dueAt: Number(timestamp) + delay };
    return (await this.connection.runOnQueue(queue, rescheduleJob, args)) === 1;
  }

  /** Puts a failed run back in its queue. False if it is not failed. */
  retry({ queue, runId }: RunAddress): Promise<boolean> {
    return this.#ifInState(queue, async (bull) => {
      await (await jobOf(bull, runId)).retry('failed');
      await this.connection.runOnQueue(queue, reindexJob, { id: toJobId(runId) });
    });
  }

  /** False if the run is gone. */
  updateData({ queue, runId }: RunAddress, changes: Partial<RunData>): Promise<boolean> {
    return this.#ifInState(queue, async (bull) => {
      const job = await jobOf(bull, runId);
      await job.updateData({ ...job.data, ...changes });
    });
  }

  /** Frees a deduplication key in the run's queue, if the run still holds it. */
  async releaseDeduplicationKey({ queue, runId }: RunAddress, id: string): Promise<void> {
    await this.queues.call(queue, (bull) =>
      bull.getBackend().removeDeduplicationKey(id, toJobId(runId)),
    );
  }

  async #findInAllQueues(runId: string): Promise<QueuedRun[]> {
    const names = await this.queues.names();
    const found = await Promise.all(names.map((queue) => this.get({ queue, runId })));
    return found.filter((run) => run !== undefined);
  }

  #ifInState(queue: string, change: (bull: Queue) => Promise<unknown>): Promise<boolean> {
    return this.queues.call(queue, (bull) => unlessWrongState(change(bull)));
  }
}

/** BullMQ's scripts return a negative code if a job is missing, in another state or not ours. */
export function unlessWrongState(change: Promise<unknown>): Promise<boolean> {
  return change.then(
    () => true,
    (error) => (typeof error?.code === 'number' && error.code < 0 ? false : Promise.reject(error)),
  );
}

export async function jobOf(bull: Queue, runId: string) {
  const job = await bull.getJob(toJobId(runId));
  if (!job) throw Object.assign(new Error('The BullMQ job no longer exists.'), { code: -1 });
  return job;
}
