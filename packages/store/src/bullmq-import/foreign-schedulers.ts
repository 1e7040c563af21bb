import { DulyError, messageOf } from '@duly/errors';
import { chunks } from '@duly/runtime';
import { type ConnectionOptions, Queue } from 'bullmq';
import { escapeText } from '../keys.ts';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import type { ForeignScheduler } from './layout.ts';
import { ForeignSchedulerReader } from './reader.ts';

/** What an import that has not finished has done to the queue. */
export interface UnfinishedImport {
  /** True if the import paused the queue. */
  paused: boolean;
  /** The ids of the schedules that it began to store, by the id of their scheduler. */
  scheduleIds: Map<string, string>;
}

// The journal is a set. Its members are this word, the ids of jobs to remove, and JSON pairs of a
// scheduler's id and its schedule's id.
const OUR_PAUSE = 'paused';
const isJobId = (member: string) => member.startsWith('repeat:');
const isPair = (member: string) => member.startsWith('[');

const PAGE = 500;
const replaceOptions = new Script<{ jobId: string; options: string }>(
  'bullmq-import/replace-options',
);

/** A BullMQ queue that is not Duly's, from which job schedulers are taken over. */
export class ForeignSchedulers {
  readonly #queue: Queue;
  /** The key of a journal of what `release` must do, in case this process dies first. */
  readonly #journal: string;

  constructor(
    private readonly connection: Connection,
    name: string,
    prefix: string,
  ) {
    this.#journal = connection.keys.of(`importing:${escapeText(prefix)}:${escapeText(name)}`);
    const options = { skipVersionCheck: true, skipWaitingForReady: true, skipMetasUpdate: true };
    const client = connection.client as ConnectionOptions;
    try {
      this.#queue = new Queue(name, { ...options, connection: client, prefix });
    } catch (error) {
      throw new DulyError('INVALID_OPTION', `BullMQ refuses the queue: ${messageOf(error)}`);
    }
    // These are connection errors, which `Connection` reports.
    this.#queue.on('error', () => {});
  }

  async exists(): Promise<boolean> {
    const keys = ['meta', 'repeat'].map((name) => this.#queue.toKey(name));
    const counts = await this.connection.call((client) =>
      Promise.all(keys.map((key) => client.exists(key))),
    );
    return counts.some((count) => Number(count) === 1);
  }

  /** Sorted by id. `pending` stays accurate only while the queue is paused. */
  list(): Promise<ForeignScheduler[]> {
    return new ForeignSchedulerReader(this.connection, this.#queue).list();
  }

  isPaused(): Promise<boolean> {
    return this.connection.call(async (client) => {
      return Number(await client.hexists(this.#queue.toKey('meta'), 'paused')) === 1;
    });
  }

  async unfinishedImport(): Promise<UnfinishedImport | undefined> {
    const entries = await this.connection.call((client) => client.smembers(this.#journal));
    if (entries.length === 0) return undefined;
    const pairs = entries.filter(isPair).map((pair): [string, string] => JSON.parse(pair));
    return { paused: entries.includes(OUR_PAUSE), scheduleIds: new Map(pairs) };
  }

  /** Pauses the queue, so that no worker takes a slot during the import. */
  async hold(): Promise<void> {
    if (await this.isPaused()) return;
    await this.connection.call(async (client) => {
      await client.sadd(this.#journal, OUR_PAUSE);
      await this.#queue.pause();
    });
  }

  /** Journals the schedule that a scheduler is about to become, replacing `earlierId`. */
  recordMove(schedulerId: string, scheduleId: string, earlierId?: string): Promise<void> {
    const pair = (id: string) => JSON.stringify([schedulerId, id]);
    return this.connection.call(async (client) => {
      if (earlierId !== undefined) await client.srem(this.#journal, pair(earlierId));
      await client.sadd(this.#journal, pair(scheduleId));
    });
  }

  /** BullMQ does not remove a pending job that is already due, so it is journaled for `release`. */
  async remove({ id, pendingJobId, otherJobIds }: ForeignScheduler): Promise<void> {
    await Promise.all(otherJobIds.map((jobId) => this.#makeLast(jobId)));
    await this.connection.call(async (client) => {
      if (pendingJobId) await client.sadd(this.#journal, pendingJobId);
      await this.#queue.removeJobScheduler(id);
    });
  }

  /** Removes the jobs of imported slots, and resumes the queue only if `hold` paused it. */
  async release(): Promise<void> {
    const entries = await this.connection.call((client) => client.smembers(this.#journal));
    for (const some of chunks(entries.filter(isJobId), PAGE)) {
      await this.connection.call(() => Promise.all(some.map((id) => this.#queue.remove(id))));
    }
    await this.connection.call(async (client) => {
      if (entries.includes(OUR_PAUSE)) await this.#queue.resume();
      await client.del(this.#journal);
    });
  }

  close(): Promise<void> {
    return this.#queue.close();
  }

  /**
   * Many versions of BullMQ 5 add a successor whenever a worker takes a job, even for a retry, and
   * even if the scheduler is gone. None does so for a job that has reached its repeat limit.
   */
  async #makeLast(jobId: string): Promise<void> {
    const base = this.#queue.toKey('');
    const json = await this.connection.call((client) => client.hget(base + jobId, 'opts'));
    const options = JSON.parse(json ?? '{}');
    if (!options.repeat) return;
    options.repeat.limit = options.repeat.count ?? 0;
    const args = { jobId, options: JSON.stringify(options) };
    await this.connection.runScript(replaceOptions, args, base);
  }
}
