import { DulyError, messageOf } from '@duly/errors';
import { isReported, LinkedList } from '@duly/runtime';
import { type Fetched, MAX_EXCHANGE_SIZE } from '@duly/store';
import { assignKeys } from '../admit/order.ts';
import { wakeOtherWorkers } from '../complete/release-unstarted.ts';
import { processRun } from '../process-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { QueueWatcher } from './queue-watcher.ts';

/** While this many calls to a queue are in flight, a call that is not full waits to grow. */
const MAX_SMALL_CALLS = 2;

/**
 * Fetches runs from the worker's queues, and passes them to `processRun`. It never fetches more than
 * the worker can start at once. Each call to a queue also carries the runs that the worker has
 * finished or suspended since the last, so a busy worker makes one call for many runs.
 */
export class Fetcher {
  readonly #parts: WorkerParts;
  /** The queue at the front has the first claim on free places. */
  readonly #watchers: QueueWatcher[];
  /** At most half of the worker's places, so that Redis works on one batch while Node runs another. */
  readonly #maxCount: number;
  readonly #fetches = new LinkedList<Promise<void>>();
  /** The callers of `poll` that are waiting for the next fetch from each queue. */
  readonly #pollers = new Map<QueueWatcher, (() => void)[]>();
  readonly #limitsVersions = new Map<QueueWatcher, string | undefined>();
  #isScheduled = false;
  #isStopped = false;
  #lastLogged: string | undefined;

  constructor(parts: WorkerParts, queues: string[]) {
    this.#parts = parts;
    this.#maxCount = Math.min(Math.ceil(parts.capacity.max / 2), MAX_EXCHANGE_SIZE);
    this.#watchers = queues.map(
      (queue) => new QueueWatcher(parts.locks.serve(queue), this.#schedule),
    );
    for (const { consumer } of this.#watchers) {
      consumer.onChange = this.#schedule;
      consumer.orderedJobs = Object.keys(parts.settings.orderScopes);
    }
    parts.capacity.onFree(this.#schedule);
    this.#schedule();
  }

  /** Fetches from this queue soon, or by default from all of them. */
  wake(queue?: string): void {
    for (const watcher of this.#watchers) {
      if ((queue ?? watcher.consumer.queue) === watcher.consumer.queue) watcher.wake();
    }
  }

  /** Fetches once more from each queue, and resolves when all have replied. */
  async poll(): Promise<void> {
    if (this.#isStopped) return;
    const polling = this.#watchers.map(
      (watcher) =>
        new Promise<void>((resolve) => {
          this.#pollers.set(watcher, [...(this.#pollers.get(watcher) ?? []), resolve]);
        }),
    );
    this.wake();
    await Promise.all(polling);
  }

  /** Resolves when the fetches in flight have ended. Releases of runs are still sent after that. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#parts.capacity.setBlocked('stopping', true);
    for (const watcher of this.#watchers) {
      watcher.stop();
      watcher.consumer.orderedJobs = [];
    }
    await Promise.all(this.#fetches.toArray());
    for (const resolve of [...this.#pollers.values()].flat()) resolve();
  }

  async wakeOthers(): Promise<void> {
    await Promise.all(this.#watchers.map((watcher) => this.#passOnWakeup(watcher)));
  }

  /** The call is made after the current callback and its promises, which often end more runs. */
  readonly #schedule = (): void => {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(this.#callQueues);
  };

  readonly #callQueues = (): void => {
    this.#isScheduled = false;
    const { capacity } = this.#parts;
    const wanting = this.#watchers.filter(
      (one) => one.shouldFetch || one.consumer.pendingChanges > 0,
    );
    for (const [index, watcher] of wanting.entries()) {
      let share = Math.ceil(capacity.free / (wanting.length - index));
      if (share === 0 && watcher.shouldFetch && watcher.holdsWakeup) this.#passOnWakeup(watcher);
      if (share > 0)
        this.#watchers.push(...this.#watchers.splice(this.#watchers.indexOf(watcher), 1));
      // A batch starts small and doubles, so that idle workers share a burst of runs.
      const wanted = Math.max(2 * watcher.lastCount, watcher.consumer.pendingChanges, 1);
      do {
        const count = Math.min(share, wanted, this.#maxCount);
        if (count < this.#maxCount && watcher.consumer.callsInFlight >= MAX_SMALL_CALLS) break;
        if (count > 0 || watcher.consumer.pendingChanges > 0) this.#exchange(watcher, count);
        share -= count;
      } while (share > 0 && wanted >= this.#maxCount && watcher.hasBacklog);
    }
  };

  #exchange(watcher: QueueWatcher, count: number): void {
    if (count === 0) {
      // The error reaches the runs that were being released. This may free a place in the queue.
      watcher.consumer.exchange(0).then(
        ({ unkeyed }) => {
          if (unkeyed.length > 0) assignKeys(this.#parts, watcher.consumer, unkeyed);
          watcher.wake();
        },
        () => {},
      );
      return;
    }
    const fetching = this.#fetch(watcher, count);
    fetching.then(this.#fetches.add(fetching).remove);
  }

  async #fetch(watcher: QueueWatcher, count: number): Promise<void> {
    const { capacity } = this.#parts;
    const pollers = this.#pollers.get(watcher);
    this.#pollers.delete(watcher);
    capacity.take(count);
    watcher.noteFetch();
    let fetched: Fetched;
    try {
      fetched = await watcher.consumer.exchange(count);
    } catch (error) {
      this.#pollAgain(watcher, pollers);
      watcher.noteFailure();
      capacity.release(count);
      return this.#logFailure(error);
    }
    this.#lastLogged = undefined;
    watcher.noteReply(fetched);
    const { deliveries, unkeyed } = fetched;
    capacity.release(count - deliveries.filter(({ takesPlace }) => takesPlace).length);
    if (deliveries.length > 0) this.#start(watcher, fetched);
    if (unkeyed.length > 0) assignKeys(this.#parts, watcher.consumer, unkeyed);
    // A fetch can use up its time on runs that must wait, and so miss others that can start.
    if (deliveries.length === 0 && watcher.hasBacklog) this.#pollAgain(watcher, pollers);
    else for (const resolve of pollers ?? []) resolve();
  }

  #pollAgain(watcher: QueueWatcher, pollers: (() => void)[] | undefined): void {
    if (pollers) this.#pollers.set(watcher, [...pollers, ...(this.#pollers.get(watcher) ?? [])]);
  }

  #start(watcher: QueueWatcher, { deliveries, limitsVersion }: Fetched): void {
    const parts = this.#parts;
    // All locks are registered for renewal first, because any handler may block the event loop.
    const runs = deliveries.map((delivery) => parts.locks.hold(delivery));
    parts.lifecycle.beginWork(runs.length);
    if (this.#limitsVersions.get(watcher) !== limitsVersion) parts.limits.reload();
    this.#limitsVersions.set(watcher, limitsVersion);
    // The runs that the same call has released emit their last events before these start.
    process.nextTick(() => {
      for (const held of runs) processRun(parts, held);
    });
  }

  #passOnWakeup(watcher: QueueWatcher): Promise<void> {
    watcher.holdsWakeup = false;
    return wakeOtherWorkers(this.#parts, watcher.consumer.queue);
  }

  #logFailure(error: unknown): void {
    if (this.#isStopped || isReported(error) || this.#lastLogged === messageOf(error)) return;
    this.#lastLogged = messageOf(error);
    const fields = error instanceof DulyError ? {} : { err: error };
    this.#parts.engine.logger.error(
      fields,
      `Fetching runs failed, and will try again: ${this.#lastLogged}`,
    );
  }
}
