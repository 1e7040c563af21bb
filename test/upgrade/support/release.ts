import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inject } from 'vitest';
import { setUp } from '../../support/duly.ts';

/**
 * Like `setUp`, but adds `old`: a producer and workers of the released version on the same prefix.
 */
export function setUpWithRelease({ onTestFinished }, harness = setUp({}, onTestFinished)) {
  const load = createRequire(join(inject('releaseFolder'), 'package.json'));
  const [{ createProducer, defineJob }, { startWorker }] = [load('duly'), load('duly/worker')];
  const place = { redis: harness.redis, prefix: harness.prefix, logger: harness.logger };
  const producer = createProducer(place);
  onTestFinished(() => producer.close());

  async function work(jobs, more = {}) {
    const worker = await startWorker({ ...place, jobs, ...more });
    onTestFinished(() => worker.stop({ timeout: 0 }));
    return worker;
  }
  return { ...harness, old: { producer, work, defineJob } };
}
