import type { Engine } from '@duly/engine';
import { DulyError } from '@duly/errors';
import { LinkedList, Loop } from '@duly/runtime';
import type { Consumer, ConsumerOptions, Delivery, LockThread } from '@duly/store';
import { HeldRun } from './held-run.ts';
import type { WorkerCapacity } from './worker-capacity.ts';

/**
 * Renews the BullMQ locks of this worker's runs, and requeues the stalled runs of dead workers. A
 * separate thread keeps the locks alive while a handler blocks the event loop.
 */
export class Locks {
  readonly #engine: Engine;
  readonly #options: ConsumerOptions;
  readonly #capacity: WorkerCapacity;
  readonly #thread: LockThread;
  readonly #consumers = new Map<string, Consumer>();
  readonly #held = new LinkedList<HeldRun>();
  #loop: Loop | undefined;

  constructor(engine: Engine, worker: string, options: ConsumerOptions, capacity: WorkerCapacity) {
    this.#capacity = capacity;
    this.#engine = engine;
    this.#options = { ...options, workerId: worker };
    this.#thread = engine.store.lockThread(worker, options);
  }

  /** The runs whose locks this worker has. */
  get held(): HeldRun[] {
    return this.#held.toArray();
  }

  get consumers(): Consumer[] {
    return [...this.#consumers.values()];
  }

  /** Opens a consumer for the queue, and includes the queue in lock renewal and stall recovery. */
  serve(queue: string): Consumer {
    const consumer = this.#engine.store.consume(queue, this.#options);
    this.#consumers.set(queue, consumer);
    this.#loop ??= new Loop('Renewing locks', this.#engine.logger, () => this.#renewAndRecover());
    return consumer;
  }

  hold(delivery: Delivery): HeldRun {
    const held = new HeldRun(delivery, delivery.takesPlace ? this.#capacity : undefined);
    const [link, removeFromThread] = [this.#held.add(held), this.#thread.add(delivery)];
    held.stopRenewing = () => {
      link.remove();
      removeFromThread();
    };
    return held;
  }

  drop(held: HeldRun): void {
    if (held.stopRenewing && held.abort?.kind === 'lost') this.giveUp(held);
    held.stopRenewing?.();
    held.stopRenewing = undefined;
  }

  /** Leaves a run to the check for stalled jobs, which would otherwise wait out the outage grace. */
  giveUp({ run, delivery }: HeldRun): void {
    const { lockMs, graceMs } = this.#options;
    if (graceMs)
      this.#consumers
        .get(run.queue)
        ?.shortenLock(delivery, lockMs)
        .catch(() => {});
  }

  /** True if the last renewal is so old that the process may have been frozen or disconnected. */
  mayHaveExpired({ delivery }: HeldRun): boolean {
    return performance.now() - delivery.lockedAt > this.#options.lockMs / 2;
  }

  /** Renews the locks of these runs, and aborts each run whose lock turns out to be lost. */
  async renew(queue: string, runs: HeldRun[]): Promise<void> {
    if (runs.length === 0) return; // safeguard: renew-locks
    const lost = await this.#consumers.get(queue)?.renew(runs.map(({ delivery }) => delivery));
    for (const held of runs) if (lost?.includes(held.delivery)) held.markLost();
  }

  cancel(runId: string, reason: string): void {
    for (const held of this.held) if (held.run.runId === runId) held.cancel(reason);
  }

  /** Aborts the runs with permits, which others took over when this worker was presumed dead. */
  forfeitPermits(): void {
    const message = 'This worker was presumed dead, so the run lost its place under a limit.';
    const error = new DulyError('RUN_INTERRUPTED', message);
    for (const held of this.held) if (held.holdsPermit) held.stop({ kind: 'lost', error });
  }

  interruptAll(): void {
    for (const held of this.held) held.interrupt();
  }

  async close(): Promise<void> {
    const consumers = [...this.#consumers.values()].map((consumer) => consumer.close());
    await Promise.allSettled([this.#loop?.stop(), this.#thread.close(), ...consumers]);
  }

  /** Without Redis the worker cannot learn that it lost a lock, so it judges by the lock's age. */
  #abortExpired(runs: HeldRun[]): void {
    const { lockMs, graceMs = 0 } = this.#options;
    for (const held of runs) {
      const age = Math.min(performance.now() - held.delivery.lockedAt, this.#thread.idleFor);
      if (age > lockMs + graceMs) held.markLost();
    }
  }

  async #renewAndRecover(): Promise<number> {
    this.#thread.touch();
    await Promise.all(
      [...this.#consumers].map(async ([queue, consumer]) => {
        const runs = this.held.filter(({ run, lost }) => run.queue === queue && !lost);
        await this.renew(queue, runs).catch((error) => {
          this.#abortExpired(runs);
          throw error;
        });
        await consumer.recoverStalled(); // safeguard: recover-stalled
      }),
    );
    return this.#options.lockMs / 4;
  }
}
