import { setTimeout as sleep } from 'node:timers/promises';
import type { SchedulingDriver } from '../drivers/driver.ts';
import type { Meter } from '../meter.ts';
import { quantile } from '../quantile.ts';
import { RunTracker } from '../run-tracker.ts';
import { costs, type Result } from './result.ts';

type Workload = (driver: SchedulingDriver, size: number, meter: Meter) => Promise<Result>;

const ids = (count: number, name = 'report') =>
  Array.from({ length: count }, (_, index) => `${name}-${index}`);
/** The time allowed for each schedule of a burst: half to register it, and half to go idle. */
const LEAD_SECONDS = 0.0008;
const PERIOD_MS = 137;

/** The workloads that measure schedules and delayed runs. */
export const SCHEDULING = {
  /** The first burst hits a new process. By the second, `warm`, the JIT has compiled the code. */
  async burst(driver, size, meter) {
    const tracker = new RunTracker();
    await driver.work(tracker);
    const figures: Record<string, number> = {};
    for (const [round, name] of ['burst', 'warm'].entries()) {
      const due = new Date(Math.ceil(Date.now() / 1000 + 2 + size * LEAD_SECONDS) * 1000);
      const cron = `${due.getUTCSeconds()} ${due.getUTCMinutes()} * * * *`;
      await driver.schedule(ids(size, name), () => ({ cron }));
      if (Date.now() > +due - (size * LEAD_SECONDS * 1000) / 2) {
        throw new Error('The machine is too busy to set the schedules in time.');
      }
      const usage = await meter.measure(() => tracker.until(size * (round + 1)));
      const p99 = quantile(tracker.lateness.slice(-size), 0.99);
      Object.assign(figures, { [name]: p99 }, costs(name, usage, size));
    }
    await tracker.verify(driver, 2 * size);
    return { lateness: tracker.lateness.slice(0, size), figures };
  },

  async scheduled(driver, size) {
    const tracker = new RunTracker();
    await driver.work(tracker);
    await driver.schedule(['one'], () => ({ every: PERIOD_MS }));
    await tracker.until(size + 1);
    await driver.unschedule('one');
    await tracker.verify(driver, size);
    // BullMQ runs a scheduler's first slot immediately, so the first slot is ignored for both.
    const lateness = tracker.lateness.slice(1, size + 1);
    return { lateness, figures: { scheduled: quantile(lateness, 0.99) } };
  },

  async delayed(driver, size) {
    const tracker = new RunTracker();
    await driver.work(tracker);
    await sleep(100);
    for (let count = 1; count <= size; count++) {
      await driver.enqueueDelayed(20 + ((count * 37) % 100));
      await tracker.until(count);
    }
    await tracker.verify(driver, size);
    const { lateness } = tracker;
    return { lateness, figures: { delayed: quantile(lateness, 0.99) } };
  },

  async register(driver, size, meter) {
    const hour = (new Date().getUTCHours() + 12) % 24;
    const usage = await meter.measure(() =>
      driver.schedule(ids(size), (index) => ({ cron: `${index % 60} ${hour} * * *` })),
    );
    const figures = { register: size / usage.seconds, memory: usage.memory / size };
    return { figures: { ...figures, ...costs('register', usage, size) } };
  },
} satisfies Record<string, Workload>;
