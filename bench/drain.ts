import type { Producer } from 'duly';
import { RETAINED_RUNS } from './drivers/driver.ts';
import { LIMIT_PER_KEY, verifyLimit } from './limit-tracker.ts';
import type { Meter, Usage } from './meter.ts';
import type { Workers } from './workers.ts';

/** The Redis that `pnpm bench:scale` measures, and its clients. */
export interface Bench {
  url: string;
  meter: Meter;
  producer: Producer;
}

export interface Drained extends Usage {
  /** The workers' CPU time in seconds. */
  workerCpu: number;
  /** The longest Redis calls in milliseconds. */
  longestEnqueueing: number;
  longestDraining: number;
}

export function runsOf(job: string, count: number, inputOf?: (index: number) => unknown) {
  return Array.from({ length: count }, (_, index) => ({
    job,
    queue: 'default',
    input: inputOf?.(index),
  }));
}

/** Enqueues the runs in a paused queue, measures how the workers drain it, and verifies them. */
export async function drain(
  { meter, producer }: Bench,
  workers: Workers,
  runs: ReturnType<typeof runsOf>,
): Promise<Drained> {
  await producer.queues.pause('default');
  const longestEnqueueing = await meter.longestCall(() => producer.enqueueMany(runs));
  const before = await workers.usage();
  const succeeded = before.succeeded + runs.length;
  await meter.resetSlowLog();
  const usage = await meter.measure(async () => {
    await producer.queues.resume('default');
    await workers.untilSucceeded(succeeded);
  });
  const after = await workers.usage();
  const longestDraining = await meter.longestLoggedCall();

  const [starts, started] = [after.starts - before.starts, after.started - before.started];
  const stored = (await producer.queues.list()).items[0]?.counts.completed ?? 0;
  if (
    starts !== runs.length ||
    started !== runs.length ||
    stored < Math.min(succeeded, RETAINED_RUNS)
  ) {
    throw new Error(
      `Expected ${runs.length} runs to start once each, but ${started} runs started ${starts} times, and ${stored} are stored as succeeded.`,
    );
  }
  verifyLimit(after.peakPerKey, LIMIT_PER_KEY);
  return { ...usage, workerCpu: after.cpu - before.cpu, longestEnqueueing, longestDraining };
}
