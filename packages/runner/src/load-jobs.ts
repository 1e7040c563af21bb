import { limitIdOf } from '@duly/engine';
import { checkFunctions, checkList, DulyError, show } from '@duly/errors';
import {
  type AnyJob,
  type JobDefaults,
  type JobPolicy,
  type Middleware,
  type ParsedJobLimits,
  policyOf,
} from '@duly/job';
import type { OrderScopes } from '@duly/store';

/** A job definition, combined with one worker's defaults and middleware. */
export interface LoadedJob {
  job: AnyJob;
  policy: JobPolicy;
  /** The worker's middleware and then the job's. The first is outermost. */
  middleware: readonly Middleware[];
  /** The job's limits and their positions: first its own, and then the shared ones by name. */
  limitOrder: { index: number; limits: ParsedJobLimits }[];
}

export interface JobSet {
  jobs: readonly AnyJob[];
  defaults?: JobDefaults;
  middleware?: readonly Middleware[];
}

/** Validates a worker's jobs, applies its defaults, and returns the jobs by name. */
export function loadJobs({ jobs, defaults, middleware = [] }: JobSet): Map<string, LoadedJob> {
  checkFunctions(middleware, 'middleware');
  const loaded = new Map<string, LoadedJob>();
  for (const job of checkList(jobs, 'jobs') as AnyJob[]) {
    const policy = policyOf(job, defaults);
    if ((loaded.get(job.name)?.job ?? job) !== job) {
      const message = `Two jobs have the name ${show(job.name)}. Give each job a unique name.`;
      throw new DulyError('INVALID_OPTION', message);
    }
    const limitOrder = policy.limits
      .map((limits, index) => ({ index, limits, name: limits.name ?? '' }))
      .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
    loaded.set(job.name, {
      job,
      policy,
      limitOrder,
      middleware: [...middleware, ...(job.middleware ?? [])],
    });
  }
  checkSharedLimits(loaded);
  return loaded;
}

/** Maps each of the jobs that has an ordered limit to the scope of that limit. */
export function orderScopesOf(jobs: Map<string, LoadedJob>): OrderScopes {
  const entries = [...jobs].flatMap(([job, { policy }]) => {
    const limits = policy.limits.find(({ ordered }) => ordered);
    // The limit's position is left out, so that adding another limit does not disturb the order.
    return limits ? [[job, JSON.stringify(limitIdOf(job, 0, limits))]] : [];
  });
  return Object.fromEntries(entries);
}

function checkSharedLimits(jobs: Map<string, LoadedJob>): void {
  const seen = new Map<string, { job: string; queue: string; numbers: string }>();
  for (const [
    job,
    {
      policy: { queue, limits },
    },
  ] of jobs) {
    for (const { name, concurrency, rate, key, ordered = false } of limits) {
      if (name === undefined) continue;
      const numbers = JSON.stringify([concurrency, rate, Boolean(key), ordered]);
      const first = seen.get(name) ?? { job, queue, numbers };
      seen.set(name, first);
      const problem =
        (first.numbers !== numbers &&
          'give it different settings. Give it the same concurrency, rate and ordered in both, and a key in both or neither') ||
        (ordered &&
          first.queue !== queue &&
          'are in different queues. Runs keep their order only within a queue, so put both in one');
      if (!problem) continue;
      throw new DulyError(
        'INVALID_OPTION',
        `The jobs ${show(first.job)} and ${show(job)} share the limit ${show(name)}, but ${problem}.`,
      );
    }
  }
}
