import { setTimeout as sleep } from 'node:timers/promises';
import { chunks } from '@duly/runtime';
import type { Queue } from 'bullmq';
import type { Connection } from '../redis/connection.ts';
import { scanPairs } from '../redis/scan.ts';
import { decodeScheduler, type ForeignScheduler, type StoredJob } from './layout.ts';

/** Job ids, by the id of the scheduler that made them. */
type JobIndex = Map<string, string[]>;

const PAGE = 500;
/** How long to wait for a worker to add a scheduler's next job, which follows each fetch. */
const SETTLE_MS = 2000;
/** The score of a delayed job is its due time times this, plus a counter. */
const DELAY_SCALE = 0x1000;
const LISTS = ['active', 'wait', 'paused'];
// In the order that jobs move, with `active` at both ends, so that a job that moves is still seen.
const UNFINISHED = ['active', 'delayed', 'prioritized', 'paused', 'wait', 'active'];

/**
 * Reads the schedulers of a BullMQ queue from its keys, and writes nothing. BullMQ's own
 * `getJobSchedulers` will not do: it throws on the oldest layout, leaves out what only the job
 * holds, and deletes a scheduler that has no hash.
 */
export class ForeignSchedulerReader {
  constructor(
    private readonly connection: Connection,
    private readonly queue: Queue,
  ) {}

  /** A scheduler that a worker is advancing is read again, until `SETTLE_MS` have passed. */
  async list(): Promise<ForeignScheduler[]> {
    const found = new Map<string, ForeignScheduler>();
    const library = await this.connection.call((client) =>
      client.hget(this.queue.toKey('meta'), 'version'),
    );
    let unsettled = await this.#members('repeat', '*');
    let deadline: number | undefined;
    while (unsettled.length > 0 && performance.now() < (deadline ?? Infinity)) {
      const isFirstPass = deadline === undefined;
      if (!isFirstPass) await sleep(20);
      const unfinished = await this.#index(UNFINISHED);
      let finished: Promise<JobIndex> | undefined;
      const readFinished = () => (finished ??= this.#index(['completed', 'failed']));
      const again: string[] = [];
      const read = async (id: string) => {
        const score = await this.#score('repeat', id);
        if (score === undefined) return void found.delete(id);
        const hash = await this.#hash(`repeat:${id}`);
        const unfinishedJobIds = unfinished.get(id) ?? [];
        // The id of a repeatable job may hold a digest instead of the scheduler's id.
        const newestJob =
          (await this.#job([`repeat:${id}:${score}`, ...unfinishedJobIds], score)) ??
          (await this.#job((await readFinished()).get(id) ?? [], score));
        const stored = { id, score, hash, newestJob, unfinishedJobIds };
        const now = this.connection.clock.now();
        found.set(id, decodeScheduler({ ...stored, library: library ?? undefined }, now));
        const isMoving = newestJob ? newestJob.state === 'active' : isFirstPass;
        if (isMoving || (await this.#score('repeat', id)) !== score) again.push(id);
      };
      for (const some of chunks(unsettled, PAGE)) await Promise.all(some.map(read));
      unsettled = again;
      deadline ??= performance.now() + SETTLE_MS;
    }
    return [...found.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** The first of these jobs that is for the slot and exists. */
  async #job(ids: string[], slot: number): Promise<StoredJob | undefined> {
    for (const id of ids.filter((one) => one.endsWith(`:${slot}`))) {
      const state = await this.connection.call(() => this.queue.getJobState(id));
      const score = await this.#score('delayed', id);
      const hash = await this.#hash(id);
      const delayedUntil = score === undefined ? undefined : Math.floor(score / DELAY_SCALE);
      if (hash.opts !== undefined) return { id, hash, state, delayedUntil };
    }
    return undefined;
  }

  async #index(states: string[]): Promise<JobIndex> {
    const ids = new Set<string>();
    for (const state of states) {
      const members = LISTS.includes(state)
        ? this.#listed(state)
        : this.#members(state, 'repeat:*');
      for (const id of await members) ids.add(id);
    }
    const index: JobIndex = new Map();
    for (const some of chunks([...ids], PAGE)) {
      const owners = await this.connection.call((client) =>
        Promise.all(some.map((id) => client.hget(this.queue.toKey(id), 'rjk'))),
      );
      some.forEach((id, at) => {
        const owner = owners[at];
        if (!owner) return;
        if (!index.has(owner)) index.set(owner, []);
        index.get(owner)?.push(id);
      });
    }
    return index;
  }

  /** The jobs in a list that a scheduler made. */
  async #listed(list: string): Promise<string[]> {
    const ids: string[] = [];
    for (let start = 0; ; start += PAGE) {
      const page = await this.connection.call((client) =>
        client.lrange(this.queue.toKey(list), start, start + PAGE - 1),
      );
      ids.push(...page.filter((id) => id.startsWith('repeat:')));
      if (page.length < PAGE) return ids;
    }
  }

  async #members(sortedSet: string, pattern: string): Promise<string[]> {
    const members = new Set<string>();
    const key = this.queue.toKey(sortedSet);
    for await (const page of scanPairs(this.connection, 'zscan', key, PAGE, pattern))
      for (const [member] of page) members.add(member);
    return [...members];
  }

  async #score(sortedSet: string, member: string): Promise<number | undefined> {
    const key = this.queue.toKey(sortedSet);
    const score = await this.connection.call((client) => client.zscore(key, member));
    return score === null ? undefined : Number(score);
  }

  #hash(name: string): Promise<Record<string, string>> {
    return this.connection.call((client) => client.hgetall(this.queue.toKey(name)));
  }
}
