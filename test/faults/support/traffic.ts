import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';

/** Slots and one-off runs that go on through a fault. `end` stops them, and checks the promise. */
export async function startTraffic(scene) {
  const slots = { every: 500, count: 2000, input: { ms: 50 } };
  const schedules = [
    await scene.schedule('latest', slots),
    await scene.schedule('all', { ...slots, job: 'limited', missed: 'all' }),
  ];
  const refusals = [];
  let going = true;
  const enqueuing = (async () => {
    for (let count = 0; going; count++) {
      const job = ['plain', 'single', 'elsewhere'][count % 3];
      await scene.enqueue(job, { ms: 20 }).catch((error) => refusals.push(error));
      await sleep(150);
    }
  })();
  const stop = () => {
    going = false;
    return enqueuing;
  };
  onTestFinished(stop);

  return {
    refusals,
    /** Waits until both a new slot and a new one-off run have succeeded. */
    async flows() {
      const { length } = scene.accepted;
      await scene.goesOn('latest');
      await expect.poll(() => scene.accepted.length).toBeGreaterThan(length);
      await scene.producer.runs.open(scene.accepted.at(-1)).result({ timeout: '90s' });
    },
    async end() {
      await stop();
      for (const schedule of schedules) await scene.endSoon(schedule);
      for (const { code } of refusals) expect(code).toMatch(/^REDIS_/);
      return scene.expectPromiseKept();
    },
  };
}
