import { Loop } from '@duly/producer';
import type { Consumer, Delivery, Fetched } from '@duly/store';
import { doRun } from './do-run.ts';
import type { Runtime } from './runtime.ts';

/** Word of a delayed run reaches only one worker, which may die. So each looks this often anyway. */
const POLL_MS = 5000;

/** Takes one queue's runs whenever the worker has room. */
export class Intake {
  readonly #runtime: Runtime;
  readonly #consumer: Consumer;
  readonly #loop: Loop;
  #lookers: (() => void)[] = [];
  #hearing = false;
  #inLine = false;
  #stopped = false;
  /** This worker has had word of a run, which the others therefore have not. */
  #tipped = false;

  constructor(runtime: Runtime, consumer: Consumer) {
    this.#runtime = runtime;
    this.#consumer = consumer;
    this.#loop = new Loop('Taking runs', runtime.core.logger, () => this.#turn());
  }

  wake(): void {
    this.#loop.wake();
  }

  /** Asks the queue once more, and resolves when it has answered. */
  look(): Promise<void> {
    return new Promise((resolve) => {
      this.#lookers.push(resolve);
      this.#loop.wake();
    });
  }

  async stop(): Promise<void> {
    // Word that this worker still gets, while it drains, goes on to the others.
    this.#stopped = true;
    await this.#loop.stop();
    for (const answer of this.#lookers.splice(0)) answer();
  }

  /** Has the other workers look at the queue. */
  passOn(): Promise<void> {
    const { core, id } = this.#runtime;
    this.#tipped = false;
    return core.store.signals.send({ kind: 'look', queue: this.#consumer.queue, from: id });
  }

  async #turn(): Promise<number> {
    const { permits } = this.#runtime;
    if (!permits.tryTake() && !(await this.#waitForPermit())) return POLL_MS;
    this.#tipped = false;
    const lookers = this.#lookers.length;
    const { delivery, againAt } = await this.#consumer.fetch().catch((error) => {
      permits.give();
      throw error;
    });
    if (delivery) this.#work(delivery);
    else permits.give();
    for (const answer of this.#lookers.splice(0, lookers)) answer();
    if (delivery) return 0;
    this.#hear();
    return this.#timeUntil(againAt);
  }

  async #waitForPermit(): Promise<boolean> {
    if (this.#tipped) this.passOn();
    this.#inLine = true;
    const granted = await this.#runtime.permits.take(this.#consumer.queue);
    this.#inLine = false;
    return granted;
  }

  /** Filing a run fetches the next in the same round trip, so one permit can serve many. */
  async #work(first: Delivery): Promise<void> {
    const { permits, lifecycle } = this.#runtime;
    lifecycle.enter();
    let fetched: Fetched | undefined = { delivery: first };
    while (fetched?.delivery) fetched = await doRun(this.#runtime, fetched.delivery);
    permits.give();
    lifecycle.leave();
    this.#loop.wake(fetched ? this.#timeUntil(fetched.againAt) : 0);
  }

  // A blocking command's own timeout is up to 100 ms late, so delays are kept by a timer here.
  #timeUntil(againAt: number | undefined): number {
    if (againAt === undefined) return POLL_MS;
    this.#tipped = true;
    return Math.min(Math.max(againAt - Date.now(), 1), POLL_MS);
  }

  #hear(): void {
    if (this.#hearing) return;
    this.#hearing = true;
    const done = (wait: number) => {
      this.#hearing = false;
      this.#loop.wake(wait);
    };
    this.#consumer.hear().then(
      (at) => {
        this.#tipped ||= at !== undefined;
        if (this.#tipped && (this.#inLine || this.#stopped)) this.passOn();
        done(0);
      },
      () => done(250),
    );
  }
}
