import {
  ALL_QUEUES_SCOPE,
  attemptsBegun,
  constraintsUnder,
  type HeldRuns,
  holdConstraint,
  holdFlagOf,
  jobPauseConstraint,
  jobScope,
  limitIdOf,
  pauseConstraint,
  queueScope,
  tenantScope,
} from '@duly/engine';
import { HOLD_SCOPES, type HoldScope } from '@duly/job';
import type { StoredRun } from '@duly/scheduling';
import type { Constraint, StoredTenant } from '@duly/store';
import type { LoadedJob } from '../load-jobs.ts';
import type { KnownLimits } from './known-limits.ts';
import type { RunInput } from './read-input.ts';

/** What admission reads of the stored limits. */
export type LimitsInForce = Pick<KnownLimits, 'current' | 'holdFlags' | 'pausedJobs'>;

/** All serial runs share one limiter with a capacity of 1, and all critical runs share another. */
const KIND_CONSTRAINTS = {
  serial: { gate: 'serial', max: 1, reason: 'It waits for another serial run to end.' },
  critical: { gate: 'critical', max: 1, reason: 'It waits for another critical run to end.' },
} satisfies Record<string, Constraint>;

export function mayHaveStarted(run: StoredRun): boolean {
  return attemptsBegun(run) > 0 || run.stalls > 0 || run.data.interrupted === true;
}

/** The runs that a hold of this scope covers, if this run places it. */
export function heldRunsOf(run: StoredRun, { limitKeys }: RunInput, scope: HoldScope): HeldRuns {
  const key = limitKeys.find((one) => one !== undefined);
  const value = { job: undefined, tenant: run.tenant, key, run: run.runId }[scope];
  return { job: run.job, scope: scope === 'key' && key === undefined ? 'job' : scope, value };
}

/** A pause also holds a run whose input is invalid, since a fix may be on its way. */
export function pausesOf(
  run: StoredRun,
  { pausedJobs }: LimitsInForce,
  tenant: StoredTenant | undefined,
): Constraint[] {
  const pauses: Constraint[] = [];
  if (pausedJobs.includes(run.job)) pauses.push(jobPauseConstraint(run.job));
  if (tenant?.paused) pauses.push(pauseConstraint(run.tenant as string)); // safeguard: pause-tenant
  return pauses;
}

/**
 * Lists the limiters that apply to a run. Most runs have none. Pauses and holds come first, so that
 * a run that they stop has no permit. The others go from narrow to wide: the run's keys, its tenant,
 * its job, its kind, its queue and the whole prefix. All runs use this order, which rules out deadlocks.
 */
export function constraintsOf(
  { policy, limitOrder }: LoadedJob,
  run: StoredRun,
  input: RunInput,
  known: LimitsInForce,
  tenant: StoredTenant | undefined,
): Constraint[] {
  const { current: stored, holdFlags } = known;
  const startedBefore = mayHaveStarted(run);
  const [constraints, unkeyed]: [Constraint[], Constraint[]] = [pausesOf(run, known, tenant), []];
  for (const scope of holdFlags.length > 0 ? HOLD_SCOPES : []) {
    const runs = heldRunsOf(run, input, scope);
    if (runs.scope === scope && stored[holdFlagOf(runs)]) constraints.push(holdConstraint(runs));
  }

  for (const { index, limits } of limitOrder) {
    const key = input.limitKeys[index];
    const scope = jobScope(limitIdOf(run.job, index, limits), key);
    (key === undefined ? unkeyed : constraints).push(
      ...constraintsUnder(limits, scope, startedBefore),
    );
  }
  if (tenant?.settings.concurrency || tenant?.settings.rate)
    constraints.push(
      ...constraintsUnder(tenant.settings, tenantScope(run.tenant as string), startedBefore),
    ); // safeguard: tenant-limits
  for (const constraint of unkeyed) constraints.push(constraint);
  if (policy.kind !== 'parallel') constraints.push(KIND_CONSTRAINTS[policy.kind]);

  const queueLimits = stored[`queue:${run.queue}`];
  if (queueLimits)
    constraints.push(...constraintsUnder(queueLimits, queueScope(run.queue), startedBefore));
  if (stored.all)
    constraints.push(...constraintsUnder(stored.all, ALL_QUEUES_SCOPE, startedBefore));
  return constraints;
}
