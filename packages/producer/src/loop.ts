import { DulyError, messageOf } from '@duly/errors';
import type { Logger } from '@duly/job';
import { isLoggedOutage } from '@duly/store';
import { Bell } from './bell.ts';

const RETRY_MS = 500;

/**
 * The contract of every background loop. It outlives any error, and logs each once. `stop` waits
 * for the turn under way, leaves no timer, and is safe to repeat.
 */
export class Loop {
  readonly #bell = new Bell();
  readonly #ended: Promise<void>;
  #stopped = false;

  /** `turn` gives the time until the next. */
  constructor(name: string, logger: Logger, turn: () => Promise<number>) {
    this.#ended = this.#run(name, logger, turn);
  }

  /** Takes a turn within `ms`. */
  wake(ms = 0): void {
    this.#bell.ring(ms);
  }

  stop(): Promise<void> {
    this.#stopped = true;
    this.#bell.ring();
    return this.#ended;
  }

  async #run(name: string, logger: Logger, turn: () => Promise<number>): Promise<void> {
    let said: string | undefined;
    // The owner's constructor ends first, so that a turn may use all of it.
    await undefined;
    while (!this.#stopped) {
      let wait = RETRY_MS;
      try {
        wait = await turn();
        said = undefined;
      } catch (error) {
        if (!isReported(error) && said !== messageOf(error)) {
          said = messageOf(error);
          logger.error(
            error instanceof DulyError ? {} : { err: error },
            `${name} failed, and will try again: ${said}`,
          );
        }
      }
      if (!this.#stopped) await this.#bell.sleep(wait);
    }
  }
}

/** The connection says by itself that Redis is away or refuses, and being closed is no news. */
export function isReported(error: unknown): boolean {
  if (isLoggedOutage(error)) return true;
  return error instanceof DulyError && ['REDIS_UNREACHABLE', 'CLOSED'].includes(error.code);
}
