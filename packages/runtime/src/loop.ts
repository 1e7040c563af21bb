import { DulyError, messageOf } from '@duly/errors';
import { InterruptibleSleep } from './interruptible-sleep.ts';
import type { Logger } from './logger.ts';
import { isReported } from './reported-errors.ts';

const RETRY_MS = 500;

/**
 * A background loop, which starts when it is constructed. After an error it tries again, and an
 * error that repeats is logged only once.
 */
export class Loop {
  readonly #pause = new InterruptibleSleep();
  readonly #ended: Promise<void>;
  #stopped = false;

  /** `iterate` does one iteration, and returns the milliseconds to wait before the next. */
  constructor(name: string, logger: Logger, iterate: () => Promise<number>) {
    this.#ended = this.#run(name, logger, iterate);
  }

  /** Makes the next iteration start within `ms` milliseconds. */
  wake(ms = 0): void {
    this.#pause.interrupt(ms);
  }

  /** Waits for the current iteration, and leaves no timer behind. It is safe to call again. */
  stop(): Promise<void> {
    this.#stopped = true;
    this.#pause.interrupt();
    return this.#ended;
  }

  async #run(name: string, logger: Logger, iterate: () => Promise<number>): Promise<void> {
    let lastLogged: string | undefined;
    // Lets the constructor of the loop's owner finish first, since `iterate` may use its fields.
    await undefined;
    while (!this.#stopped) {
      let wait = RETRY_MS;
      try {
        wait = await iterate();
        lastLogged = undefined;
      } catch (error) {
        if (!isReported(error) && lastLogged !== messageOf(error)) {
          lastLogged = messageOf(error);
          logger.error(
            error instanceof DulyError ? {} : { err: error },
            `${name} failed, and will try again: ${lastLogged}`,
          );
        }
      }
      if (!this.#stopped) await this.#pause.sleep(wait);
    }
  }
}
