import { type AnyJob, checkName, parseInput, policyOf, toStorable } from '@duly/job';
import type { Route } from '@duly/store';

/** A job with its input, checked. It has a route only if the job's code was at hand. */
export interface JobCall {
  name: string;
  input: unknown;
  route: Route | undefined;
}

export async function readJobCall(job: unknown, given: unknown): Promise<JobCall> {
  const input = toStorable(given, 'input');
  if (typeof job !== 'object' || job === null) {
    return { name: checkName(job, 'job (a job, or its name)'), input, route: undefined };
  }
  const { queue, priority } = policyOf(job as AnyJob);
  // The input is stored as given. The worker parses it again, so a transform is applied only once.
  if ((job as AnyJob).input) await parseInput(job as AnyJob, input);
  return { name: (job as AnyJob).name, input, route: { queue, priority } };
}
