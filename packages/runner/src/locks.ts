import { DulyError } from '@duly/errors';
import { type Core, Loop } from '@duly/producer';
import type { Consumer, ConsumerOptions, Delivery, LockThread } from '@duly/store';
import { HeldRun } from './held-run.ts';

/** The runs that a worker holds. It renews their locks, and frees those of dead workers. */
export class Locks {
  readonly #core: Core;
  readonly #options: ConsumerOptions;
  readonly #thread: LockThread;
  readonly #consumers = new Map<string, Consumer>();
  readonly #held = new Set<HeldRun>();
  #loop: Loop | undefined;

  constructor(core: Core, worker: string, options: ConsumerOptions) {
    this.#core = core;
    this.#options = options;
    this.#thread = core.store.lockThread(worker, options.lockMs);
  }

  get count(): number {
    return this.#held.size;
  }

  serve(queue: string): Consumer {
    const consumer = this.#core.store.consume(queue, this.#options);
    this.#consumers.set(queue, consumer);
    this.#loop ??= new Loop('Renewing locks', this.#core.logger, () => this.#turn());
    return consumer;
  }

  hold(delivery: Delivery): HeldRun {
    const held = new HeldRun(delivery);
    this.#held.add(held);
    this.#thread.keep(delivery);
    return held;
  }

  drop(held: HeldRun): void {
    if (this.#held.delete(held)) this.#thread.drop(held.delivery);
  }

  /** The lock may have lapsed, because this process was frozen or cut off. */
  inDoubt({ delivery }: HeldRun): boolean {
    return performance.now() - delivery.lockedAt > this.#options.lockMs / 2;
  }

  async renew(queue: string, runs: HeldRun[]): Promise<void> {
    if (runs.length === 0) return;
    const lost = await this.#consumers.get(queue)?.renew(runs.map(({ delivery }) => delivery));
    for (const held of runs) if (lost?.includes(held.delivery)) held.lose();
  }

  cancel(runId: string, reason: string): void {
    for (const held of this.#held) if (held.run.runId === runId) held.cancel(reason);
  }

  /** The others took this worker for dead, and have given its shares of limits to other runs. */
  forfeitShares(): void {
    const message = 'This worker was taken for dead, so the run lost its place under a limit.';
    const error = new DulyError('RUN_INTERRUPTED', message);
    for (const held of this.#held) if (held.hasShare) held.stop({ kind: 'lost', error });
  }

  interruptAll(): void {
    const error = new DulyError('RUN_INTERRUPTED', 'Its worker stopped before it had ended.');
    for (const held of this.#held) held.stop({ kind: 'shutdown', error });
  }

  async close(): Promise<void> {
    const consumers = [...this.#consumers.values()].map((consumer) => consumer.close());
    await Promise.allSettled([this.#loop?.stop(), this.#thread.close(), ...consumers]);
  }

  /** A worker that is cut off cannot hear that others have its runs, so it goes by the time. */
  #giveUpLapsed(runs: HeldRun[]): void {
    for (const held of runs) {
      const age = Math.min(performance.now() - held.delivery.lockedAt, this.#thread.idleFor);
      if (age > this.#options.lockMs) held.lose();
    }
  }

  async #turn(): Promise<number> {
    this.#thread.touch();
    await Promise.all(
      [...this.#consumers].map(async ([queue, consumer]) => {
        const runs = [...this.#held].filter(({ run, lost }) => run.queue === queue && !lost);
        await this.renew(queue, runs).catch((error) => {
          this.#giveUpLapsed(runs);
          throw error;
        });
        await consumer.recoverStalled();
      }),
    );
    return this.#options.lockMs / 4;
  }
}
