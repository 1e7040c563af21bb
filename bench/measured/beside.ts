import { setTimeout as sleep } from 'node:timers/promises';
import type { Meter, Usage } from '../meter.ts';
import type { Side } from '../sides/side.ts';
import { quantile, Tally } from '../tally.ts';

export interface Result {
  figures: Record<string, number>;
  lateness?: number[];
}

type Work = (side: Side, size: number, meter: Meter) => Promise<Result>;

const ids = (count: number, name = 'report') =>
  Array.from({ length: count }, (_, index) => `${name}-${index}`);
/** The time that a side has to set each schedule of a herd, and then as much again to rest. */
const LEAD_SECONDS = 0.0008;
const PERIOD_MS = 137;

function costs(name: string, { cpu, redisCpu, commands, scripts }: Usage, count: number) {
  const each = { cpu: cpu * 1e6, redisCpu: redisCpu * 1e6, commands, scripts };
  return Object.fromEntries(
    Object.entries(each).map(([key, sum]) => [`${name}.${key}`, sum / count]),
  );
}

/** The work that both sides do. Each piece runs in a process of its own, on an empty Redis. */
export const WORK = {
  /** The first herd meets a new process, and the second one whose code has been compiled. */
  async herd(side, size, meter) {
    const tally = new Tally();
    await side.work(tally);
    const figures: Record<string, number> = {};
    for (const [round, name] of ['herd', 'warm'].entries()) {
      const due = new Date(Math.ceil(Date.now() / 1000 + 2 + size * LEAD_SECONDS) * 1000);
      const cron = `${due.getUTCSeconds()} ${due.getUTCMinutes()} * * * *`;
      await side.schedule(ids(size, name), () => ({ cron }));
      if (Date.now() > +due - (size * LEAD_SECONDS * 1000) / 2) {
        throw new Error('The machine is too busy to set the schedules in time.');
      }
      const usage = await meter.measure(() => tally.until(size * (round + 1)));
      const p99 = quantile(tally.lateness.slice(-size), 0.99);
      Object.assign(figures, { [name]: p99 }, costs(name, usage, size));
    }
    await tally.verify(side, 2 * size);
    return { lateness: tally.lateness.slice(0, size), figures };
  },

  async scheduled(side, size) {
    const tally = new Tally();
    await side.work(tally);
    await side.schedule(['one'], () => ({ every: PERIOD_MS }));
    await tally.until(size + 1);
    await side.unschedule('one');
    await tally.verify(side, size);
    // BullMQ does its first slot at once, so neither side's first counts.
    const lateness = tally.lateness.slice(1, size + 1);
    return { lateness, figures: { scheduled: quantile(lateness, 0.99) } };
  },

  async delayed(side, size) {
    const tally = new Tally();
    await side.work(tally);
    await sleep(100);
    for (let count = 1; count <= size; count++) {
      await side.enqueueDelayed(20 + ((count * 37) % 100));
      await tally.until(count);
    }
    await tally.verify(side, size);
    const { lateness } = tally;
    return { lateness, figures: { delayed: quantile(lateness, 0.99) } };
  },

  async bulk(side, size, meter) {
    const tally = new Tally();
    const adding = await meter.measure(() => side.enqueueMany(size));
    const draining = await meter.measure(() => Promise.all([side.work(tally), tally.until(size)]));
    await tally.verify(side, size);
    const rates = { enqueue: size / adding.seconds, drain: size / draining.seconds };
    return {
      figures: { ...rates, ...costs('enqueue', adding, size), ...costs('drain', draining, size) },
    };
  },

  async register(side, size, meter) {
    const hour = (new Date().getUTCHours() + 12) % 24;
    const usage = await meter.measure(() =>
      side.schedule(ids(size), (index) => ({ cron: `${index % 60} ${hour} * * *` })),
    );
    const figures = { register: size / usage.seconds, memory: usage.memory / size };
    return { figures: { ...figures, ...costs('register', usage, size) } };
  },
} satisfies Record<string, Work>;
