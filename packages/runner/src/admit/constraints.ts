import { ALL_QUEUES_SCOPE, constraintsUnder, jobScope, queueScope } from '@duly/engine';
import { DulyError, messageOf, show } from '@duly/errors';
import type { JobLimits } from '@duly/job';
import type { StoredRun } from '@duly/scheduling';
import type { Constraint, StoredLimits } from '@duly/store';
import type { LoadedJob } from '../load-jobs.ts';

const MAX_KEY_LENGTH = 200;

/** All serial runs share one limiter with a capacity of 1, and all critical runs share another. */
const KIND_CONSTRAINTS = {
  serial: { gate: 'serial', max: 1, reason: 'It waits for another serial run to end.' },
  critical: { gate: 'critical', max: 1, reason: 'It waits for another critical run to end.' },
} satisfies Record<string, Constraint>;

export function mayHaveStarted({ attemptsMade, stalls, data }: StoredRun): boolean {
  return attemptsMade > 0 || stalls > 0 || data.interrupted === true;
}

/**
 * Lists the limiters that apply to a run, narrowest first: its key, its job, its kind, its queue
 * and the whole prefix. Most runs have none. It throws if the job's `limits.key` function fails.
 */
export function constraintsOf(
  { job, policy }: LoadedJob,
  run: StoredRun,
  input: unknown,
  stored: StoredLimits,
): Constraint[] {
  const startedBefore = mayHaveStarted(run);
  const [keyed, unkeyed]: [Constraint[], Constraint[]] = [[], []];
  for (const [index, limits] of policy.limits.entries()) {
    const key = limits.key && keyOf(limits.key, input, job.name);
    (key === undefined ? unkeyed : keyed).push(
      ...constraintsUnder(limits, jobScope(job.name, index, key), startedBefore),
    );
  }
  const constraints = [...keyed, ...unkeyed];
  if (policy.kind !== 'parallel') constraints.push(KIND_CONSTRAINTS[policy.kind]);

  const queueLimits = stored[`queue:${run.queue}`];
  if (queueLimits)
    constraints.push(...constraintsUnder(queueLimits, queueScope(run.queue), startedBefore));
  const globalLimits = stored[ALL_QUEUES_SCOPE.name];
  if (globalLimits)
    constraints.push(...constraintsUnder(globalLimits, ALL_QUEUES_SCOPE, startedBefore));
  return constraints;
}

function keyOf(getKey: NonNullable<JobLimits['key']>, input: unknown, job: string): string {
  let key: unknown;
  try {
    key = getKey(input);
  } catch (cause) {
    const message = `limits.key of job ${show(job)} threw: ${messageOf(cause)}`;
    throw new DulyError('INVALID_INPUT', message, { cause });
  }
  const usable = typeof key === 'number' || typeof key === 'string';
  // The round trip through a Buffer replaces lone surrogates, which Redis's JSON parser rejects.
  if (usable && String(key).length <= MAX_KEY_LENGTH) return Buffer.from(String(key)).toString();
  throw new DulyError(
    'INVALID_INPUT',
    `limits.key of job ${show(job)} must return a number or a string of up to ${MAX_KEY_LENGTH} characters, but returned ${show(key)}.`,
  );
}
