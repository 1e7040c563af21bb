import { batched, batchesOf, byKey, chunks } from '@duly/runtime';
import type { NewRun } from '@duly/scheduling';
import { escapeText } from '../keys.ts';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import type { Queues } from './queues.ts';
import { toBullPriority, toJobId, toRunId } from './run-data.ts';

type NewJob = Record<'id' | 'name' | 'data' | 'opts', string> &
  Record<'timestamp' | 'delay' | 'priority', number> & {
    tenant: string | undefined;
    replacesBefore: number | undefined;
  };

const MAX_BATCH_SIZE = 250;

const script = new Script<{ jobs: NewJob[] }, (number | string)[]>('queues/add');

/** For each job, the id of the earlier run that has its deduplication key, if there is one. */
type Holders = (string | undefined)[];

/** Adds runs to their queues as BullMQ jobs, many to a call. Adding a run again has no effect. */
export class RunAdder {
  readonly #batchOf = byKey((queue) =>
    batched((jobs: NewJob[]) => this.#send(queue, jobs), { maxSize: MAX_BATCH_SIZE, lengthOf }),
  );

  constructor(
    private readonly connection: Connection,
    private readonly queues: Queues,
  ) {}

  /** If a run in the same queue has the run's `unique` key, returns its id and adds nothing. */
  add(run: NewRun): Promise<string | undefined> {
    return this.#batchOf(run.queue)(jobOf(run));
  }

  /** Adds runs that have no `unique` key. Runs of one queue are sent with no promise for each. */
  addAll(runs: NewRun[]): Promise<unknown> {
    const first = runs[0] as NewRun;
    if (runs.length === 1) return this.add(first);
    if (runs.some(({ queue }) => queue !== first.queue)) {
      return Promise.all(runs.map((run) => this.add(run)));
    }
    // Keep the order: runs that `add` is still batching go first.
    this.#batchOf(first.queue).flush();
    const batches = batchesOf(runs.map(jobOf), MAX_BATCH_SIZE, lengthOf);
    return Promise.all(Array.from(batches, (jobs) => this.#send(first.queue, jobs)));
  }

  async #send(queue: string, jobs: NewJob[]): Promise<Holders> {
    if (!this.queues.isRegistered(queue)) await this.queues.register(queue);
    const duplicates = await this.connection.runOnQueue(queue, script, { jobs });
    const holders: Holders = [];
    for (const [index, id] of chunks(duplicates, 2)) holders[Number(index)] = toRunId(String(id));
    return holders;
  }
}

export function deduplicationIdOf(job: string, key: string): string {
  return `${escapeText(job)}/${escapeText(key)}`;
}

function lengthOf({ data }: NewJob): number {
  return data.length;
}

function jobOf(run: NewRun): NewJob {
  const priority = toBullPriority(run.priority);
  const delay = Math.max(run.notBefore - run.now, 0);
  return {
    id: toJobId(run.runId),
    name: run.job,
    data: JSON.stringify(run.data),
    opts: delay || run.unique ? optionsOf(run, priority, delay) : `{"priority":${priority}}`,
    timestamp: run.now,
    delay,
    priority,
    tenant: run.tenant,
    replacesBefore: run.replacesBefore,
  };
}

/**
 * BullMQ would also store the id and the time here. They are left out, because options longer than
 * 64 bytes make Redis use a larger and slower encoding for the job's hash.
 */
function optionsOf({ job, unique }: NewRun, priority: number, delay: number): string {
  const de = unique && { ...unique, key: undefined, id: deduplicationIdOf(job, unique.key) };
  return JSON.stringify({ priority, delay: delay || undefined, de });
}
