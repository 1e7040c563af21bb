import { randomUUID } from 'node:crypto';
import { openStore, toJobId } from '@duly/store';
import { createProducer } from 'duly';
import { startWorker } from 'duly/worker';
import { Cluster, Redis } from 'ioredis';
import { inject, onTestFinished } from 'vitest';
import { testRedis } from './test-redis.ts';

/**
 * Gives a test its own prefix and a producer. Everything started through it stops when the test
 * ends. A concurrent test must pass the `onTestFinished` of its own context.
 */
export function setUp(options = {}, atEnd = onTestFinished) {
  const place = {
    redis: testRedis(inject('redisUrl')),
    prefix: `test-${randomUUID()}`,
    ...options,
  };
  const logs = [];
  const write = (level) => (fields, message) => logs.push({ level, message, ...fields });
  const logger = Object.fromEntries(['debug', 'info', 'warn', 'error'].map((l) => [l, write(l)]));

  function another(more = {}) {
    const producer = createProducer({ ...place, logger, ...more });
    atEnd(() => producer.close());
    return producer;
  }

  async function work(jobs, more = {}) {
    const worker = await startWorker({ ...place, logger, jobs, ...more });
    atEnd(() => worker.stop({ timeout: 0 }));
    return worker;
  }

  const producer = another();
  /** A schedule's whole history, oldest first. */
  async function history(id) {
    const records = [];
    let cursor: string | undefined;
    do {
      const page = await producer.schedules.history(id, { limit: 1000, cursor });
      records.push(...page.items);
      cursor = page.cursor;
    } while (cursor);
    return records.reverse();
  }
  const statuses = async (id) => (await history(id)).map(({ status }) => status);

  /** Works on the default queue through BullMQ, as Bull Board does. */
  function bull(call) {
    const store = openStore(place, logger);
    atEnd(() => store.close());
    return store.queues.call('default', call);
  }
  const bullJob = (runId) => bull((queue) => queue.getJob(toJobId(runId)));
  return { ...place, producer, another, work, logs, logger, history, statuses, bull, bullJob };
}

/** A plain client of the suite's Redis, for tests that look at keys or damage them. */
export function rawRedis() {
  const redis = testRedis(inject('redisUrl'));
  const client = redis instanceof Cluster ? redis : new Redis(redis);
  onTestFinished(() => client.disconnect());
  return client;
}

/** Lets a test block handlers: they await `opened` until the test calls `open`. */
export function latch() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  onTestFinished(open);
  return { open, opened };
}

/** Rejects with the signal's reason once it is aborted. */
export function untilAborted(signal) {
  return new Promise((_, reject) => {
    if (signal.aborted) reject(signal.reason);
    signal.addEventListener('abort', () => reject(signal.reason));
  });
}
