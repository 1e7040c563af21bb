import { setLongTimeout } from './long-timeout.ts';

/**
 * A sleep that other code can end early, for one sleeper at a time. An interrupt that arrives
 * between sleeps is not lost: it applies to the next sleep.
 */
export class InterruptibleSleep {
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
      this.#resetTimer();
    });
  }

  /** Ends the current or next sleep no later than `ms` milliseconds from now. */
  interrupt(ms = 0): void {
    const at = performance.now() + ms;
    if (at >= this.#wakeAt) return;
    this.#wakeAt = at;
    this.#resetTimer();
  }

  #resetTimer(): void {
    if (!this.#sleeper) return;
    const remaining = this.#wakeAt - performance.now();
    this.#sleeper.cancel();
    if (remaining <= 0) this.#sleeper.wake();
    else this.#sleeper.cancel = setLongTimeout(remaining, this.#sleeper.wake);
  }
}
