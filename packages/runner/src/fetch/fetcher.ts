import { Loop } from '@duly/runtime';
import type { Consumer, Delivery, Fetched } from '@duly/store';
import { wakeOtherWorkers } from '../complete/release-unstarted.ts';
import { processRun } from '../process-run.ts';
import type { WorkerParts } from '../worker-parts.ts';

/** BullMQ wakes only one worker for a delayed job, and that worker may die. So all workers poll. */
const POLL_MS = 5000;
const RETRY_WAIT_MS = 250;

/** Passes one queue's runs to `processRun` whenever the worker has free capacity. */
export class Fetcher {
  readonly #parts: WorkerParts;
  readonly #consumer: Consumer;
  readonly #loop: Loop;
  /** The callers of `poll` that are waiting for the next fetch. */
  #pollers: (() => void)[] = [];
  #isWaitingForJob = false;
  #isWaitingForPermit = false;
  #stopped = false;
  /**
   * BullMQ wakes one worker for each marker. True if this worker consumed the marker, and so must
   * wake the others when it cannot fetch the run itself.
   */
  #holdsWakeup = false;

  constructor(parts: WorkerParts, consumer: Consumer) {
    this.#parts = parts;
    this.#consumer = consumer;
    this.#loop = new Loop('Fetching runs', parts.engine.logger, () => this.#fetchOne());
  }

  wake(): void {
    this.#loop.wake();
  }

  /** Fetches once more, and resolves when the queue has replied. */
  poll(): Promise<void> {
    return new Promise((resolve) => {
      this.#pollers.push(resolve);
      this.#loop.wake();
    });
  }

  async stop(): Promise<void> {
    // The blocking wait may still consume a marker while the worker drains. The flag passes it on.
    this.#stopped = true;
    await this.#loop.stop();
    for (const resolve of this.#pollers.splice(0)) resolve();
  }

  wakeOthers(): Promise<void> {
    this.#holdsWakeup = false;
    return wakeOtherWorkers(this.#parts, this.#consumer.queue);
  }

  /** Fetches at most one run. Returns the time in milliseconds until the next fetch. */
  async #fetchOne(): Promise<number> {
    const { capacity } = this.#parts;
    if (!capacity.tryAcquire() && !(await this.#waitForPermit())) return POLL_MS;
    this.#holdsWakeup = false;
    const pollers = this.#pollers.length;
    const { delivery, nextFetchAt } = await this.#consumer.fetch().catch((error) => {
      capacity.release();
      throw error;
    });
    if (delivery) this.#processRuns(delivery);
    else capacity.release();
    for (const resolve of this.#pollers.splice(0, pollers)) resolve();
    if (delivery) return 0;
    this.#waitForJob();
    return this.#timeUntil(nextFetchAt);
  }

  async #waitForPermit(): Promise<boolean> {
    if (this.#holdsWakeup) this.wakeOthers();
    this.#isWaitingForPermit = true;
    const granted = await this.#parts.capacity.acquire(this.#consumer.queue);
    this.#isWaitingForPermit = false;
    return granted;
  }

  /** Acknowledging a run also fetches the next, so one permit can serve many runs in a row. */
  async #processRuns(first: Delivery): Promise<void> {
    const { capacity, lifecycle } = this.#parts;
    lifecycle.beginWork();
    let fetched: Fetched | undefined = { delivery: first };
    while (fetched?.delivery) fetched = await processRun(this.#parts, fetched.delivery);
    capacity.release();
    lifecycle.endWork();
    this.#loop.wake(fetched ? this.#timeUntil(fetched.nextFetchAt) : 0);
  }

  // The timeout of a blocking Redis command can be 100 ms late, so a local timer waits for delays.
  #timeUntil(nextFetchAt: number | undefined): number {
    if (nextFetchAt === undefined) return POLL_MS;
    this.#holdsWakeup = true;
    return Math.min(Math.max(nextFetchAt - Date.now(), 1), POLL_MS);
  }

  /** Starts a blocking wait for BullMQ's marker unless one is open, and wakes the loop after it. */
  #waitForJob(): void {
    if (this.#isWaitingForJob) return;
    this.#isWaitingForJob = true;
    const done = (wait: number) => {
      this.#isWaitingForJob = false;
      this.#loop.wake(wait);
    };
    this.#consumer.waitForJob().then(
      (at) => {
        this.#holdsWakeup ||= at !== undefined;
        if (this.#holdsWakeup && (this.#isWaitingForPermit || this.#stopped)) this.wakeOthers();
        done(0);
      },
      () => done(RETRY_WAIT_MS),
    );
  }
}
