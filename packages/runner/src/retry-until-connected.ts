import { setTimeout as sleep } from 'node:timers/promises';
import { DulyError } from '@duly/errors';
import { isReported, type Logger } from '@duly/runtime';
import { isRedisFault } from '@duly/store';

export type RetryUntilConnected = <T>(call: () => Promise<T>) => Promise<T>;

const RETRY_MS = 250;
const LOG_INTERVAL_MS = 60_000;

/**
 * Creates the function that repeats a Redis call through outages and write conflicts, until the
 * call succeeds or the worker's connection is closed. The call must be safe to repeat.
 */
export function createRetrier(logger: Logger): RetryUntilConnected {
  let loggedAt = -Infinity;
  return async (call) => {
    for (;;) {
      try {
        return await call();
      } catch (error) {
        if (!(error instanceof DulyError)) throw error;
        if (error.code !== 'CONFLICT' && !isRedisFault(error as unknown)) throw error;
        if (!isReported(error) && performance.now() - loggedAt > LOG_INTERVAL_MS) {
          loggedAt = performance.now();
          logger.error({}, `Writing a run's record failed, and will be retried: ${error.message}`);
        }
        await sleep(RETRY_MS);
      }
    }
  };
}
