import { setTimeout as sleep } from 'node:timers/promises';
import { DulyError } from '@duly/errors';
import type { Logger } from '@duly/job';
import { isReported } from '@duly/producer';
import { isRedisFault } from '@duly/store';

export type Persist = <T>(call: () => Promise<T>) => Promise<T>;

const RETRY_MS = 250;
const SAY_AGAIN_MS = 60_000;

/** Repeats a call until Redis takes it, or the worker has closed. It must be safe to repeat. */
export function persistence(logger: Logger): Persist {
  let saidAt = -Infinity;
  return async (call) => {
    for (;;) {
      try {
        return await call();
      } catch (error) {
        if (!(error instanceof DulyError)) throw error;
        if (error.code !== 'CONFLICT' && !isRedisFault(error as unknown)) throw error;
        if (!isReported(error) && performance.now() - saidAt > SAY_AGAIN_MS) {
          saidAt = performance.now();
          logger.error(
            {},
            `A run's record cannot be written, and that will be tried again: ${error.message}`,
          );
        }
        await sleep(RETRY_MS);
      }
    }
  };
}
