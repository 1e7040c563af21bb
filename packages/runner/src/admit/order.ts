import { isDeepStrictEqual } from 'node:util';
import { parseInput } from '@duly/job';
import type { Consumer, KeyedJob, UnkeyedJob } from '@duly/store';
import type { WorkerParts } from '../worker-parts.ts';
import { keyOf } from './keys.ts';

/**
 * Tells a queue which of the worker's jobs keep their runs in order. During a deploy, what the
 * queue has for a job stays for as long as a live worker has the job with that scope.
 */
export async function declareOrderedJobs({ engine, settings }: WorkerParts, queue: string) {
  const { orderedJobs, workers } = engine.store;
  const before = await orderedJobs.read(queue);
  const own = new Map(Object.entries(settings.orderScopes));
  const wanted = new Map(Object.entries(before.scopes));
  const differing = [...settings.jobs.keys()].filter((job) => wanted.get(job) !== own.get(job));
  const live = differing.length > 0 ? await workers.list() : [];
  for (const job of differing) {
    const [stored, scope] = [wanted.get(job), own.get(job)];
    const isInUse = live.some((one) => one.queues.includes(queue) && one.ordered?.[job] === stored);
    if (stored !== undefined && isInUse) continue;
    if (scope === undefined) wanted.delete(job);
    else wanted.set(job, scope);
  }
  const after = Object.fromEntries(wanted);
  if (!isDeepStrictEqual(before, { scopes: after, applied: after }))
    await orderedJobs.set(queue, before, after);
}

/** Computes the keys of runs that a queue must keep in order. It never rejects. */
export async function assignKeys(parts: WorkerParts, consumer: Consumer, jobs: UnkeyedJob[]) {
  parts.lifecycle.beginWork();
  const keyed: KeyedJob[] = [];
  for (const { id, scope, job, input } of jobs) {
    const loaded = job === undefined ? undefined : parts.settings.jobs.get(job);
    const limits = loaded?.policy.limits.find(({ ordered }) => ordered);
    let order: string | undefined;
    try {
      if (loaded && limits) {
        const { name } = loaded.job;
        const parsed = loaded.job.input ? await parseInput(loaded.job, input) : input;
        order = scope + (limits.key ? keyOf(limits.key, parsed, 'limits.key', name) : '');
      }
    } catch {
      // The run keeps no order, and fails with this error when it is fetched.
    }
    keyed.push({ id, scope, order });
  }
  consumer.setKeys(keyed);
  parts.lifecycle.endWork();
}
