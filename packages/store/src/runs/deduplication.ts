import { batched } from '@duly/runtime';
import type { NewRun, RunAddress, StoredRun } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { deduplicationIdOf, type RunAdder } from './adder.ts';
import { toJobId, toRunId } from './run-data.ts';
import type { Runs } from './runs.ts';

/** The run that last took a key. `addingAt` is set if it may not be in its queue yet. */
interface Holder extends RunAddress {
  addingAt?: number;
  /** For a debounced run with a `maxDelay`: when it is due, and the latest that it may become due. */
  debounce?: { dueAt: number; latest: number } | undefined;
}

type Swap = { key: string; holder: string; ttlMs: number; expected: string | undefined };
type Key = NonNullable<StoredRun['deduplication']>;

const DAY = 86_400_000;
/** A holder must expire even if its run never ends, because the run may be removed by hand. */
const OPEN_MS = 30 * DAY;
/** A holder's run is in its queue within this time, unless its producer has died. */
const ADD_WITHIN_MS = 10_000;

const swapHolders = new Script<{ swaps: Swap[] }, (string | null)[]>('runs/swap-key-holders');
const queueKey = new Script<
  { deduplicationId: string; action?: 'take' | 'remove'; id?: string },
  string | null
>('queues/deduplication-key');

/**
 * Keeps to one open run for each job and `deduplicate` or `debounce` key.
 *
 * Each queue has BullMQ's own deduplication keys, which are taken and freed atomically with their
 * jobs. But a job's runs can be in several queues. So the prefix also stores each key's latest
 * holder, which says in which queue to look. A holder that is out of date does no harm.
 */
export class Deduplication {
  readonly #swap: (swap: Swap) => Promise<string | null>;

  constructor(
    private readonly connection: Connection,
    private readonly runs: Runs,
    private readonly adder: RunAdder,
  ) {
    this.#swap = batched(async (swaps) => (await connection.runScript(swapHolders, { swaps }))[1]);
  }

  /**
   * Adds a run that has a `unique` key. Returns its address, or that of the run that has the key.
   * If `maxDelay` brings the run forward, this changes its due time.
   */
  async add(run: NewRun): Promise<RunAddress> {
    const { key: name, ttl, replace, queues } = run.unique as NonNullable<NewRun['unique']>;
    const key = { id: deduplicationIdOf(run.job, name), hasWindow: Boolean(ttl) };
    const ttlMs = ttl || OPEN_MS + Math.max(run.notBefore - run.now, 0);
    const own: Holder = { runId: run.runId, queue: run.queue, addingAt: run.now };
    const uncappedDueAt = run.notBefore;
    own.debounce = boundDebounce(run, uncappedDueAt, undefined);
    const earlier = await this.#become(key, own, ttlMs, async (holder) => {
      if (!replace) return this.#findOpen(key, holder);
      own.debounce = boundDebounce(run, uncappedDueAt, holder);
      if (holder.queue !== run.queue) await this.#onQueue(key, holder, 'remove');
      return undefined;
    });
    const isAdded = earlier !== undefined && earlier.addingAt === undefined;
    if (isAdded && !queues) return earlier;
    if (own.debounce) run.notBefore = run.data.dueAt = own.debounce.dueAt;

    // If another call has yet to add the holder's run, both add it, in case that call never does.
    const { queue } = earlier ?? own;
    const { runId } = isAdded ? own : (earlier ?? own);
    const inQueue = await this.adder.add({ ...run, runId, queue });
    if (inQueue === undefined || isAdded) return { runId: inQueue ?? runId, queue };
    const found = { runId: inQueue, queue };
    const expected = JSON.stringify(earlier ?? own);
    await this.#swap({ key: key.id, holder: JSON.stringify(found), ttlMs, expected });
    return found;
  }

  /**
   * Takes the key again for a run that is retried by hand. Call it before the retry and after it.
   * If another open run has the key, this returns that run's id.
   */
  async retake(run: StoredRun): Promise<string | undefined> {
    const { deduplication: key, runId, queue } = run;
    if (!key || key.hasWindow) return undefined;
    const inQueue = await this.#onQueue(key, run);
    if (inQueue !== undefined && inQueue !== runId) return inQueue;
    // A successor gets the key in its queue first, and becomes the prefix's holder here.
    if (inQueue === runId && !key.queues) return undefined;
    const other = await this.#become(key, { runId, queue }, OPEN_MS, async (holder) =>
      holder.runId === runId ? undefined : this.#findOpen(key, holder),
    );
    const holder = other?.runId ?? (await this.#onQueue(key, run, 'take'));
    return holder === runId ? undefined : holder;
  }

  /** Frees the memory of a finished run's key. A failed run's stays for a retry in Bull Board. */
  async forget({ deduplication: key, runId }: StoredRun, hasFailed: boolean): Promise<void> {
    if (!key || key.hasWindow) return;
    // No holder equals this one, so the call only reads.
    const read = { key: key.id, holder: '', ttlMs: 0, expected: '{}' };
    const holder = await this.#swap(read);
    if (holder === null || JSON.parse(holder).runId !== runId) return;
    await this.#swap({ key: key.id, holder, ttlMs: hasFailed ? DAY : 0, expected: holder });
  }

  /** Frees the key of a run that is being cancelled, even if the key has a window. */
  async release(run: StoredRun): Promise<void> {
    if (!run.deduplication) return;
    await this.runs.releaseDeduplicationKey(run, run.deduplication.id);
    await this.forget({ ...run, deduplication: { ...run.deduplication, hasWindow: false } }, false);
  }

  /** Stores `own` as the key's holder, unless `findRival`, which may change it, returns a run. */
  async #become(
    key: Key,
    own: Holder,
    ttlMs: number,
    findRival: (holder: Holder) => Promise<Holder | undefined>,
  ): Promise<Holder | undefined> {
    for (let expected: string | undefined; ; ) {
      const holder = JSON.stringify(own);
      const previous = await this.#swap({ key: key.id, holder, ttlMs, expected });
      if (previous === null || previous === expected || previous === holder) return undefined;
      const rival = await findRival(JSON.parse(previous));
      if (rival) return rival;
      expected = previous;
    }
  }

  /** Returns the run that has the key, starting from its last known holder. */
  async #findOpen(key: Key, holder: Holder): Promise<Holder | undefined> {
    const runId = await this.#onQueue(key, holder);
    if (runId !== undefined) return { runId, queue: holder.queue };
    const isRecent = this.connection.clock.now() < (holder.addingAt ?? -Infinity) + ADD_WITHIN_MS;
    const run = await (isRecent
      ? this.runs.get(holder)
      : this.runs.locate(holder.runId, holder.queue));
    if (!run) return isRecent ? holder : undefined;
    // The run may have been added just now, moved to another queue, or retried in Bull Board.
    const mayTake = !key.hasWindow && !run.data.cancel;
    const taker = await this.#onQueue(key, run, mayTake ? 'take' : undefined);
    return taker === undefined ? undefined : { runId: taker, queue: run.queue };
  }

  async #onQueue({ id }: Key, { queue, runId }: RunAddress, action?: 'take' | 'remove') {
    const args = { deduplicationId: id, action, id: toJobId(runId) };
    const holder = await this.connection.runOnQueue(queue, queueKey, args);
    return holder === null ? undefined : toRunId(holder);
  }
}

/** A series of debounced calls ends when its run comes due, and the next call starts another. */
function boundDebounce({ unique, now }: NewRun, dueAt: number, previous: Holder | undefined) {
  if (unique?.maxDelay === undefined) return undefined;
  const series = previous?.debounce;
  const latest = series && series.dueAt > now ? series.latest : now + unique.maxDelay;
  return { dueAt: Math.min(dueAt, latest), latest };
}
