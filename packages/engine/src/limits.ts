import type { ParsedLimits } from '@duly/job';
import { limiterNamesOf, type NamedScope, parseJobLimiterName } from './constraints.ts';
import type { Engine } from './engine.ts';

// A limiter learns its capacity from the runs that ask for a permit. Runs that are already waiting
// do not ask again, so whoever changes a limit must apply it to the limiter too.

/** Stores the limits of a queue, or with no `queue` those of all queues, and applies them. */
export async function setLimits(
  { store }: Engine,
  scope: NamedScope,
  queue: string | undefined,
  limits: ParsedLimits,
): Promise<void> {
  const { concurrency, rate, whenFull } = limits;
  await store.limits.set(scope.name, concurrency || rate ? limits : undefined);
  if (queue !== undefined) await store.queues.throttle(queue, whenFull === 'wait' ? limits : {});
  const queues = queue === undefined ? await store.queues.names() : [queue];
  await Promise.all(queues.map((name) => store.queues.markLimitsChanged(name)));
  const names = limiterNamesOf(scope);
  await store.limiter.configure(names.concurrency, concurrency ? { max: concurrency } : undefined);
  await store.limiter.configure(names.rate, rate);
  await store.signals.send({ kind: 'limits', limits: await store.limits.read() });
}

/** Applies the limits of a worker's jobs, where they differ from those of the worker before it. */
export async function applyJobLimits(
  { store }: Engine,
  limitsByJob: Map<string, readonly (ParsedLimits & { key?: unknown })[]>,
): Promise<void> {
  const stored = await store.limits.ofJobs();
  const changed = new Map<string, string | undefined>();
  for (const [job, limits] of limitsByJob) {
    const numbers = limits.map(({ concurrency, rate, key }) => [concurrency, rate, Boolean(key)]);
    const description = limits.length > 0 ? JSON.stringify(numbers) : undefined;
    if (description !== stored.get(job)) changed.set(job, description);
  }
  if (changed.size === 0) return;

  async function configure(name: string): Promise<void> {
    const limiter = parseJobLimiterName(name);
    if (!limiter || !changed.has(limiter.job)) return;
    const limits = limitsByJob.get(limiter.job)?.[limiter.index];
    const { concurrency, rate } = (Boolean(limits?.key) === limiter.hasKey && limits) || {};
    const max = concurrency ? { max: concurrency } : undefined;
    await store.limiter.configure(name, limiter.isRate ? rate : max);
  }
  for await (const names of store.limits.limitersInUse()) await Promise.all(names.map(configure));
  for (const [job, description] of changed) await store.limits.setOfJob(job, description);
}
