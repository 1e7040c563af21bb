import { DulyError, show } from '@duly/errors';
import {
  type AnyJob,
  checkFunctions,
  checkList,
  type JobDefaults,
  type JobPolicy,
  type Middleware,
  policyOf,
} from '@duly/job';

/** A job as one worker does it: with that worker's defaults and middleware. */
export interface LoadedJob {
  job: AnyJob;
  policy: JobPolicy;
  /** Outermost first. */
  middleware: readonly Middleware[];
}

export interface JobSet {
  jobs: readonly AnyJob[];
  defaults?: JobDefaults;
  middleware?: readonly Middleware[];
}

export function loadJobs({ jobs, defaults, middleware = [] }: JobSet): Map<string, LoadedJob> {
  checkFunctions(middleware, 'middleware');
  const loaded = new Map<string, LoadedJob>();
  for (const job of checkList(jobs, 'jobs') as AnyJob[]) {
    const policy = policyOf(job, defaults);
    if ((loaded.get(job.name)?.job ?? job) !== job) {
      throw new DulyError(
        'INVALID_OPTION',
        `Two jobs have the name ${show(job.name)}. Give each its own.`,
      );
    }
    loaded.set(job.name, { job, policy, middleware: [...middleware, ...(job.middleware ?? [])] });
  }
  return loaded;
}
