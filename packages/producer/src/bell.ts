import { alarm } from './alarm.ts';

/** A sleep that can be cut short. A wake that comes while nobody sleeps ends the next sleep. */
export class Bell {
  #wakeAt = Infinity;
  #sleeper: { wake(): void; cancel(): void } | undefined;

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        this.#sleeper?.cancel();
        this.#sleeper = undefined;
        this.#wakeAt = Infinity;
        resolve();
      };
      this.#sleeper = { wake, cancel() {} };
      this.#wakeAt = Math.min(this.#wakeAt, performance.now() + ms);
      this.#arm();
    });
  }

  /** Ends the sleep within `ms`. */
  ring(ms = 0): void {
    const at = performance.now() + ms;
    if (at >= this.#wakeAt) return;
    this.#wakeAt = at;
    this.#arm();
  }

  #arm(): void {
    if (!this.#sleeper) return;
    const left = this.#wakeAt - performance.now();
    this.#sleeper.cancel();
    if (left <= 0) this.#sleeper.wake();
    else this.#sleeper.cancel = alarm(left, this.#sleeper.wake);
  }
}
