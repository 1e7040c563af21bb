import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';

/** Keeps slots and one-off runs coming during a fault. `end` stops them, and runs the checker. */
export async function startTraffic(harness) {
  const slots = { every: 500, count: 2000, input: { ms: 50 } };
  const schedules = [
    await harness.schedule('latest', slots),
    await harness.schedule('all', { ...slots, job: 'limited', missed: 'all' }),
  ];
  const refusals = [];
  let isRunning = true;
  const enqueuing = (async () => {
    for (let count = 0; isRunning; count++) {
      const job = ['plain', 'single', 'elsewhere'][count % 3];
      await harness.enqueue(job, { ms: 20 }).catch((error) => refusals.push(error));
      await sleep(150);
    }
  })();
  const stop = () => {
    isRunning = false;
    return enqueuing;
  };
  onTestFinished(stop);

  return {
    refusals,
    /** Waits until both a new slot and a new one-off run have succeeded. */
    async waitForProgress() {
      const { length } = harness.accepted;
      await harness.waitForNextSuccess('latest');
      await expect.poll(() => harness.accepted.length).toBeGreaterThan(length);
      await harness.producer.runs.open(harness.accepted.at(-1)).result({ timeout: '90s' });
    },
    async end() {
      await stop();
      for (const schedule of schedules) await harness.endSoon(schedule);
      for (const { code } of refusals) expect(code).toMatch(/^REDIS_/);
      return harness.expectNoViolations();
    },
  };
}
