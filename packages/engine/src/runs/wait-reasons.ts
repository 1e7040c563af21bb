import { show } from '@duly/errors';
import type { QueuedRun } from '@duly/scheduling';
import type { Constraint, Store } from '@duly/store';
import { constraintsUnder, jobPauseConstraint, queueScope } from '../constraints.ts';
import { parseHoldName } from '../holds.ts';
import { serves } from '../routing/coverage.ts';
import { hasEnded, type RunRecord } from './record.ts';

type Explained = Pick<RunRecord, 'status' | 'reason' | 'job' | 'queue'>;

/** Sets `reason` on each open run that is held up by a pause, by its queue or by a lack of workers. */
export async function explainWaits<T extends Explained>(
  { store }: { store: Store },
  records: T[],
): Promise<T[]> {
  const open = records.filter((record) => !hasEnded(record) && record.job !== undefined);
  if (open.length === 0) return records;
  const queues = [...new Set(open.map(({ queue }) => queue as string))];
  const [workers, limits, paused, throttled] = await Promise.all([
    store.workers.list(),
    store.limits.read(),
    Promise.all(queues.map((name) => store.queues.isPaused(name))),
    Promise.all(queues.map((name) => whyThrottled(store, name))),
  ]);
  for (const record of open) {
    const { status, job = '', queue = '' } = record;
    const hasWorker = workers.some((worker) => serves(worker, job, queue));
    if (record.reason || (status === 'running' && hasWorker)) continue;
    const index = queues.indexOf(queue);
    const jobPause = jobPauseConstraint(job);
    const pause = paused[index] ? queuePaused(queue) : limits[jobPause.gate] && jobPause.reason;
    const reason =
      status !== 'running' && pause
        ? pause
        : (whyUnserved(workers, job, queue) ?? (status === 'waiting' && throttled[index]));
    if (reason) record.reason = reason;
  }
  return records;
}

export function queuePaused(queue: string, tense: 'present' | 'past' = 'present'): string {
  return `The queue ${show(queue)} ${tense === 'past' ? 'was' : 'is'} paused.`;
}

/** Returns the reason of a run that a worker has suspended, if the run has one. */
export async function whySuspended(store: Store, run: QueuedRun): Promise<string | undefined> {
  // Workers of version 0.1 delay a run that waits for a limit, and leave no other mark on its job.
  if (run.state !== 'delayed') return undefined;
  const limited = run.deliveries > 0 ? await whyLimited(store, run.reservationId) : undefined;
  return limited ?? run.suspendedBecause;
}

/** Returns why a reservation waits in the limiter, or undefined if it does not exist. */
export async function whyLimited(store: Store, reservationId: string) {
  const awaited = await store.limiter.awaitedConstraint(reservationId);
  const hold = awaited && parseHoldName(awaited.gate) && (await store.holds.get(awaited.gate));
  return hold ? whyHeld(awaited, hold) : awaited?.reason;
}

/** Adds a hold's end and cause to the reason of the constraint that a run waits for. */
export function whyHeld(
  awaited: Pick<Constraint, 'reason'>,
  hold: { until: number; message: string },
): string {
  return `${awaited.reason} The hold ends at ${new Date(hold.until).toISOString()}. Its cause: ${hold.message}`;
}

/** Names the queue's own limit, if workers fetch nothing from the queue because it is reached. */
export async function whyThrottled(store: Store, queue: string): Promise<string | undefined> {
  const scope = queueScope(queue);
  const limits = (await store.limits.read())[scope.name];
  const reached = limits && (await store.queues.reachedLimit(queue));
  if (!reached) return undefined;
  const constraints = constraintsUnder(limits, scope, false);
  return constraints.find(({ per }) => (per === undefined) === (reached === 'concurrency'))?.reason;
}

/**
 * Explains why no worker can start this job from this queue. Returns undefined if one can. A record
 * that is kept uses the `past` tense.
 */
export function whyUnserved(
  workers: { jobs: readonly string[]; queues: readonly string[]; state: string }[],
  job: string,
  queue: string,
  tense: 'present' | 'past' = 'present',
): string | undefined {
  const [is, knows, serves] =
    tense === 'past' ? ['was', 'knew', 'served'] : ['is', 'knows', 'serves'];
  if (workers.length === 0) return `No worker ${is} running.`;
  const withJob = workers.filter(({ jobs }) => jobs.includes(job));
  if (withJob.length === 0) return `No worker ${knows} the job ${show(job)}.`;
  const serving = withJob.filter(({ queues }) => queues.includes(queue));
  if (serving.length === 0) return `No worker of this job ${serves} the queue ${show(queue)}.`;
  if (serving.some(({ state }) => state === 'running')) return undefined;
  return `Every worker that could take it ${is} halted or stopping.`;
}
