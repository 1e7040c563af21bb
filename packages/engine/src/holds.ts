// A hold is a limiter with one permit, which the hold itself takes. Runs pass through it when it ends.
import { show } from '@duly/errors';
import type { HoldScope } from '@duly/job';
import type { Constraint } from '@duly/store';

/** The runs that a hold applies to. `value` is the tenant, key or run id that `scope` names. */
export interface HeldRuns {
  job: string;
  scope: HoldScope;
  value: string | undefined;
}

export function holdNameOf({ job, scope, value }: HeldRuns): string {
  return `hold:${JSON.stringify([job, scope, value])}`;
}

/** Reads the name of a hold's limiter. Returns undefined for any other limiter. */
export function parseHoldName(name: string): HeldRuns | undefined {
  if (!name.startsWith('hold:')) return undefined;
  const [job, scope, value] = JSON.parse(name.slice('hold:'.length));
  return { job, scope, value: value ?? undefined };
}

/** The field of the stored limits that tells workers to look for holds of this job and scope. */
export function holdFlagOf({ job, scope }: HeldRuns) {
  return `hold:${scope}:${job}` as const;
}

export function holdConstraint(runs: HeldRuns): Constraint {
  const { job, scope, value } = runs;
  const owner = value === undefined ? `no ${scope}` : `the ${scope} ${show(value)}`;
  const held =
    scope === 'job'
      ? 'its runs are'
      : scope === 'run'
        ? 'this run is'
        : `its runs with ${owner} are`;
  const reason = `The job ${show(job)} met a rate limit, so ${held} on hold.`;
  return { gate: holdNameOf(runs), max: 1, through: true, reason };
}
