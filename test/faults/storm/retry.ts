import { setTimeout as sleep } from 'node:timers/promises';

export const isRedisError = (error) => error.code?.startsWith('REDIS_');

/** Repeats a call that fails because Redis is away, for two minutes at most. */
export async function retried(call) {
  const deadline = performance.now() + 120_000;
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!isRedisError(error) || performance.now() > deadline) throw error;
      await sleep(200);
    }
  }
}
