import { checkFunctions, checkList, DulyError, show } from '@duly/errors';
import {
  type AnyJob,
  type JobDefaults,
  type JobPolicy,
  type Middleware,
  policyOf,
} from '@duly/job';

/** A job definition, combined with one worker's defaults and middleware. */
export interface LoadedJob {
  job: AnyJob;
  policy: JobPolicy;
  /** The worker's middleware and then the job's. The first is outermost. */
  middleware: readonly Middleware[];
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
    loaded.set(job.name, { job, policy, middleware: [...middleware, ...(job.middleware ?? [])] });
  }
  return loaded;
}
