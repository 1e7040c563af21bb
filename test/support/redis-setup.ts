import { startRedis } from '@duly/local-redis';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    /** The suite's own Redis. Tests share it, so each uses a prefix of its own. */
    redisUrl: string;
  }
}

export default async function setup(project: TestProject) {
  // Tests, and the processes that they start, must never reach the developer's own data.
  delete process.env.REDIS_URL;
  delete process.env.DULY_PREFIX;
  delete process.env.DULY_ALERT_WEBHOOK;
  delete process.env.DULY_STATSD;
  delete process.env.DULY_MONITOR_PORT;

  const redis = await startRedis({ log: console.log });
  console.log(`Redis: ${redis.url}, started from ${redis.description}`);
  project.provide('redisUrl', redis.url);
  return redis.stop;
}
