import { DulyError } from '@duly/errors';
import { chunks } from '@duly/runtime';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { reservationIdOf, toRunId } from './run-data.ts';

// lua/include/job-index.lua describes the index, its kinds and their scores.
export const OPEN_KINDS = ['queued', 'retrying', 'stepping'] as const;
export type OpenKind = (typeof OPEN_KINDS)[number];
export type EndedKind = 'succeeded' | 'failed' | 'cancelled' | 'skipped' | 'missed';

/** Some of one job's runs in one queue: those of a kind, with scores from `min` to `max`. */
export interface IndexRange {
  queue: string;
  job: string;
  kind: OpenKind | EndedKind;
  min?: number;
  max?: number;
}

/** One job's runs in one queue, apart from those in progress. */
export interface JobCounts {
  name: string;
  /** The open runs that could start now. */
  due: Record<OpenKind, number>;
  /** The open runs that wait for a time, a backoff or a step. */
  later: Record<OpenKind, number>;
  ended: Record<EndedKind, number>;
}

/** A run that a worker has fetched. */
export interface RunInProgress {
  runId: string;
  job: string;
  queue: string;
  tenant: string | undefined;
  /** Undefined for a worker of version 0.1. */
  workerId: string | undefined;
  fetchedAt: number;
}

export interface SampledRun {
  runId: string;
  /** Its score in the index. */
  at: number;
  tenant: string | undefined;
  suspendedBecause: string | undefined;
  /** Undefined if no worker has fetched the run, so that it cannot be waiting in the limiter. */
  reservationId: string | undefined;
  /** The start of its last error's message. */
  message: string | undefined;
}

type Field = string | false;
type NoArgs = Record<string, never>;

const check = new Script<NoArgs, number>('job-index/check');
const repair = new Script<NoArgs, 'complete' | 'more' | 'ended' | 'resting'>('job-index/repair');
const count = new Script<{ since: number }, [jobs: string | null, running: string | null]>(
  'job-index/count',
);
const sample = new Script<
  Record<'kind' | 'name' | 'min' | 'max', string> & { size: number },
  [isPartial: number, runs: string | null]
>('job-index/sample');

/** A step visits 500 runs. A reader that needs more leaves the rest to workers and later readers. */
const MAX_STEPS_FOR_READER = 40;

/** Reads each queue's index of its runs by job. The scripts that move runs keep it up to date. */
export class JobIndex {
  constructor(private readonly connection: Connection) {}

  async isComplete(queue: string): Promise<boolean> {
    return (await this.connection.runOnQueue(queue, check, {})) === 1;
  }

  /** Takes one step of a repair, if the index needs one. Returns whether more steps are left. */
  async repairStep(queue: string): Promise<boolean> {
    return (await this.connection.runOnQueue(queue, repair, {})) === 'more';
  }

  /** Repairs the index if that takes little time. Returns false if it is still out of date. */
  async refresh(queue: string): Promise<boolean> {
    if (await this.isComplete(queue)) return true;
    try {
      for (let step = 0; step < MAX_STEPS_FOR_READER; step++) {
        const state = await this.connection.runOnQueue(queue, repair, {});
        if (state !== 'more') return state !== 'resting';
      }
    } catch (error) {
      // A Redis that is full, or a user who may not write, can still be read from.
      if (!(error instanceof DulyError) || error.code !== 'REDIS_REFUSED') throw error;
    }
    return false;
  }

  /** `ended` counts the runs that have ended at `since` or later. */
  async count(queue: string, since: number) {
    const base = this.connection.keys.ofQueue(queue, '');
    const [now, [jobs, active]] = await this.connection.runScript(count, { since }, base);
    const rows: [string, string, Field, Field, Field][] = JSON.parse(active ?? '[]');
    const running = rows.map(
      ([id, job, tenant, worker, fetchedAt]): RunInProgress => ({
        runId: toRunId(id),
        job,
        queue,
        tenant: tenant || undefined,
        workerId: worker || undefined,
        fetchedAt: Number(fetchedAt) || now,
      }),
    );
    return { now, jobs: JSON.parse(jobs ?? '[]') as JobCounts[], running };
  }

  /** Reads the runs in order of score, or about `size` of them if there are more. */
  async sample(range: IndexRange, size: number) {
    const { queue, job: name, kind } = range;
    const args = { kind, name, ...boundsOf(range), size };
    const [isPartial, json] = await this.connection.runOnQueue(queue, sample, args);
    const rows: [string, string, Field[]][] = JSON.parse(json ?? '[]');
    const runs = rows.map(([id, at, fields]): SampledRun => {
      const [tenant, reason, attempts, stalls, fetches, message] = fields;
      const runId = toRunId(id);
      return {
        runId,
        at: Number(at),
        tenant: tenant || undefined,
        suspendedBecause: reason || undefined,
        reservationId: fetches ? reservationIdOf(runId, attempts || 0, stalls || 0) : undefined,
        message: message === false ? undefined : message,
      };
    });
    return { runs, isPartial: isPartial === 1 };
  }

  size(range: IndexRange): Promise<number> {
    const { min, max } = boundsOf(range);
    return this.connection.call((client) => client.zcount(this.#keyOf(range), min, max));
  }

  /** Returns open runs in order of score, and ended runs newest first. Those take no bounds. */
  async page(range: IndexRange, offset: number, limit: number) {
    const key = this.#keyOf(range);
    const flat = await this.connection.call(async (client) => {
      if (!OPEN_KINDS.some((kind) => kind === range.kind))
        return client.zrevrange(key, offset, offset + limit - 1, 'WITHSCORES');
      // A search by score would step through all the members before the offset.
      const before =
        range.min === undefined ? 0 : await client.zcount(key, '-inf', `(${range.min}`);
      return client.zrange(key, before + offset, String(before + offset + limit - 1), 'WITHSCORES');
    });
    return Array.from(chunks(flat, 2), ([id = '', at]) => ({
      runId: toRunId(id),
      at: Number(at),
    })).filter(({ at }) => at <= (range.max ?? Infinity));
  }

  #keyOf({ queue, kind, job }: IndexRange): string {
    return this.connection.keys.ofQueue(queue, `duly-index:${kind}:${job}`);
  }
}

function boundsOf({ min, max }: IndexRange) {
  return { min: String(min ?? '-inf'), max: String(max ?? '+inf') };
}
