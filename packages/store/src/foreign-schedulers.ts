import { setTimeout as sleep } from 'node:timers/promises';
import { DulyError, messageOf } from '@duly/errors';
import { type ConnectionOptions, type JobSchedulerJson, Queue } from 'bullmq';
import { escapeText } from './keys.ts';
import { chunks } from './redis/batch.ts';
import type { Connection } from './redis/connection.ts';
import type { Progress } from './schedules/shapes.ts';

/** One of BullMQ's own job schedulers. */
export interface ForeignScheduler
  extends Pick<JobSchedulerJson, 'pattern' | 'every' | 'tz' | 'startDate' | 'endDate'> {
  id: string;
  job: string;
  data: unknown;
  /** As Duly counts it: higher goes first. */
  priority: number | undefined;
  attempts: number | undefined;
  /** The newest slot for which BullMQ has made a job. */
  slot: number;
  /** That job was due as it was made, as by `immediately`, so `slot` is not one of the rule's. */
  immediate: boolean;
  /** No worker has taken that job, so it goes when the scheduler is removed. */
  pending: boolean;
  /** How many more slots its limit allows, a pending one included. */
  left: number | undefined;
  /** The progress of a schedule that goes on exactly where this scheduler stops. */
  progress: Progress;
}

const OUR_PAUSE = 'paused';
const PAGE = 500;
const MAX_PRIORITY = 1_000_000;
const PENDING = ['delayed', 'waiting', 'prioritized'];
/** A worker makes the next job just after it takes one, unless that one was the last. */
const SETTLE_MS = 2000;

/** A BullMQ queue that is not Duly's, from which job schedulers are taken over. */
export class ForeignSchedulers {
  readonly #connection: Connection;
  readonly #queue: Queue;
  /** The key of what `release` has to do, so that a later process can if this one is killed. */
  readonly #note: string;

  constructor(connection: Connection, name: string, prefix: string) {
    this.#connection = connection;
    this.#note = connection.keys.of(`importing:${escapeText(prefix)}:${escapeText(name)}`);
    const options = { skipVersionCheck: true, skipWaitingForReady: true, skipMetasUpdate: true };
    const client = connection.client as ConnectionOptions;
    try {
      this.#queue = new Queue(name, { ...options, connection: client, prefix });
    } catch (error) {
      throw new DulyError('INVALID_OPTION', `BullMQ refuses the queue: ${messageOf(error)}`);
    }
    // These are the connection's errors, which it reports itself.
    this.#queue.on('error', () => {});
  }

  async exists(): Promise<boolean> {
    const keys = ['meta', 'repeat'].map((name) => this.#queue.toKey(name));
    const counts = await this.#connection.call((client) =>
      Promise.all(keys.map((key) => client.exists(key))),
    );
    return counts.includes(1);
  }

  /** By id. Which slots are pending stays true only while the queue is held. */
  async list(): Promise<ForeignScheduler[]> {
    const found = new Map<string, ForeignScheduler>();
    const total = await this.#connection.call(() => this.#queue.getJobSchedulersCount());
    for (let start = 0; start < total; start += PAGE) {
      const page = await this.#connection
        .call(() => this.#queue.getJobSchedulers(start, start + PAGE - 1, true))
        .catch((error) => {
          if (!/^Legacy repeatable/.test(messageOf(error))) throw error;
          throw new DulyError('INVALID_STATE', messageOf(error));
        });
      for (const one of await Promise.all(page.map((json) => this.#read(json)))) {
        found.set(one.id, one);
      }
    }
    return [...found.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** Pauses the queue, so that no worker takes a slot while it changes hands. */
  hold(): Promise<void> {
    return this.#connection.call(async (client) => {
      if (await this.#queue.isPaused()) return;
      await client.sadd(this.#note, OUR_PAUSE);
      await this.#queue.pause();
    });
  }

  /** BullMQ leaves a pending job that is already due, so that is noted for `release` to remove. */
  remove({ id, slot, pending }: ForeignScheduler): Promise<void> {
    return this.#connection.call(async (client) => {
      if (pending) await client.sadd(this.#note, jobId(id, slot));
      await this.#queue.removeJobScheduler(id);
    });
  }

  /** Removes the jobs of slots that have changed hands. It ends the pause of `hold`, and no other. */
  async release(): Promise<void> {
    const noted = await this.#connection.call((client) => client.smembers(this.#note));
    const jobs = noted.filter((member) => member !== OUR_PAUSE);
    for (const some of chunks(jobs, PAGE)) {
      await this.#connection.call(() => Promise.all(some.map((id) => this.#queue.remove(id))));
    }
    await this.#connection.call(async (client) => {
      if (noted.includes(OUR_PAUSE)) await this.#queue.resume();
      await client.del(this.#note);
    });
  }

  close(): Promise<void> {
    return this.#queue.close();
  }

  async #read(first: JobSchedulerJson): Promise<ForeignScheduler> {
    const deadline = performance.now() + SETTLE_MS;
    for (let json = first; ; ) {
      const { key, next } = json;
      const [job, state, latest = json] = await this.#connection.call(
        async () =>
          [
            await this.#queue.getJob(jobId(key, next ?? 0)),
            await this.#queue.getJobState(jobId(key, next ?? 0)),
            await this.#queue.getJobScheduler(key),
          ] as const,
      );
      const settled = latest.next === next && state !== 'active';
      if (settled || performance.now() > deadline) {
        const immediate = (next ?? 0) % 1000 !== 0 || (job?.timestamp ?? 0) >= (next ?? 0);
        return {
          ...schedulerOf(json, PENDING.includes(state), this.#connection.clock.now()),
          immediate,
        };
      }
      json = latest;
      await sleep(10);
    }
  }
}

function jobId(schedulerId: string, slot: number): string {
  return `repeat:${schedulerId}:${slot}`;
}

function schedulerOf(json: JobSchedulerJson, pending: boolean, now: number) {
  const { key, name, pattern, every, tz, startDate, endDate, limit, iterationCount = 1 } = json;
  const { data = {}, opts: { priority, attempts } = {} } = json.template ?? {};
  const slot = json.next ?? now;
  return {
    ...{ id: key, job: name, data, pattern, every, tz, startDate, endDate, attempts },
    priority: priority ? -Math.min(priority, MAX_PRIORITY) : undefined,
    slot,
    pending,
    left: limit === undefined ? undefined : limit - iterationCount + Number(pending),
    // The pending slot is named outright, since one made by `immediately` is not the rule's.
    progress: {
      createdAt: now,
      cursor: slot,
      seek: true as const,
      ...(pending && { extra: [slot] }),
    },
  };
}
