import { parseInput, tenantOf } from '@duly/job';
import type { StoredRun } from '@duly/scheduling';
import type { LoadedJob } from '../load-jobs.ts';
import { keyOf } from './keys.ts';

/** A run's parsed input, and what its job's functions compute from it. */
export interface RunInput {
  input: unknown;
  tenant: string | undefined;
  /** The key of each of the job's limits, if that limit has one. */
  limitKeys: (string | undefined)[];
  batchKey: string | undefined;
}

/** Throws if the input or a key is invalid. Returns no promise unless the job has a schema. */
export function readInput(loaded: LoadedJob, run: StoredRun): RunInput | Promise<RunInput> {
  if (!loaded.job.input) return derive(loaded, run, run.data.input);
  return parseInput(loaded.job, run.data.input).then((input) => derive(loaded, run, input));
}

function derive({ job: { name }, policy }: LoadedJob, run: StoredRun, input: unknown): RunInput {
  // A caller that has only the job's name cannot apply its `tenant` option.
  const isOpen = run.tenant === undefined || run.data.inheritsTenant;
  return {
    input,
    tenant: (isOpen && policy.tenant && tenantOf(name, policy.tenant, input)) || run.tenant,
    limitKeys: policy.limits.map(({ key }) => key && keyOf(key, input, 'limits.key', name)),
    batchKey: policy.batch?.key && keyOf(policy.batch.key, input, 'batch.key', name),
  };
}
