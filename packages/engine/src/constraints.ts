import { show } from '@duly/errors';
import type { ParsedJobLimits, ParsedLimits } from '@duly/job';
import { formatDuration } from '@duly/recurrence';
import type { Constraint, StoredLimits } from '@duly/store';

/** What a set of limits applies to: a job, a key, a tenant, a queue or all queues. */
export interface NamedScope<Name extends string = string> {
  /** Part of the Redis keys of the scope's limiters. */
  name: Name;
  /** Names the scope in a run's `reason`, such as `the queue "mail"`. */
  label: string;
}

export const ALL_QUEUES_SCOPE: NamedScope<'all'> = { name: 'all', label: 'all queues' };

export function queueScope(queue: string): NamedScope<`queue:${string}`> {
  return { name: `queue:${queue}`, label: `the queue ${show(queue)}` };
}

export function tenantScope(tenant: string): NamedScope {
  return { name: `tenant:${tenant}`, label: `the tenant ${show(tenant)}` };
}

/** Identifies one of a job's limits: by its name if it has one, or else by its position. */
export function limitIdOf(job: string, index: number, { name }: ParsedJobLimits) {
  return name === undefined ? ([job, index] as const) : ([name, 'shared'] as const);
}

export function jobScope(id: ReturnType<typeof limitIdOf>, key: string | undefined): NamedScope {
  const owner = `${id[1] === 'shared' ? 'the name' : 'the job'} ${show(id[0])}`;
  const label = key === undefined ? owner : `${owner} and the key ${show(key)}`;
  return { name: `job:${JSON.stringify([...id, key])}`, label };
}

/** Reads the name of a limiter in a `jobScope`. Returns undefined for any other limiter. */
export function parseJobLimiterName(name: string) {
  const [, kind, json] = /^(most|rate):job:(.*)$/s.exec(name) ?? [];
  if (json === undefined) return undefined;
  const [owner, index, key] = JSON.parse(json) as [string, number | 'shared', string | null];
  return { owner, index, hasKey: key !== null, isRate: kind === 'rate' };
}

/** Returns the tenant whose concurrency or rate a limiter enforces, if it does. */
export function tenantOfLimiter(name: string): string | undefined {
  return /^(?:most|rate):tenant:(.*)$/s.exec(name)?.[1];
}

/** No run can pass this limiter, so it applies only while the tenant is paused. */
export function pauseConstraint(tenant: string): Constraint {
  const reason = `The tenant ${show(tenant)} is paused.`;
  return { gate: `paused:${tenant}`, max: 0, through: true, reason };
}

const JOB_PAUSE = 'paused-job:';

/** Like `pauseConstraint`, for a job. It applies while the stored limits have a field with its name. */
export function jobPauseConstraint(job: string) {
  const reason = `The job ${show(job)} is paused.`;
  return {
    gate: `${JOB_PAUSE}${job}`,
    max: 0,
    through: true,
    reason,
  } as const satisfies Constraint;
}

export function pausedJobsOf(limits: StoredLimits): string[] {
  const fields = Object.keys(limits).filter((field) => field.startsWith(JOB_PAUSE));
  return fields.map((field) => field.slice(JOB_PAUSE.length));
}

/** These names are part of the stored format. */
export function limiterNamesOf({ name }: NamedScope): Record<'concurrency' | 'rate', string> {
  return { concurrency: `most:${name}`, rate: `rate:${name}` };
}

export function groupLimiterName(id: string): string {
  return `group:${id}`;
}

/** A hold takes this limiter's only permit, so the group's runs wait until the hold ends. */
export function groupHoldConstraint(id: string): Constraint {
  return { gate: groupLimiterName(id), max: 1, through: true, reason: 'Its group is on hold.' };
}

/** The constraints that `limits` put on a run. A run that has started before is never skipped. */
export function constraintsUnder(
  limits: Partial<ParsedLimits>,
  scope: NamedScope,
  hasStarted: boolean,
): Constraint[] {
  const { concurrency, rate, whenFull } = limits;
  const limiter = limiterNamesOf(scope);
  const skip = whenFull === 'skip' && !hasStarted ? true : undefined;
  const reasonFor = (limit: string) => `The limit of ${limit} for ${scope.label} was reached.`;
  const constraints: Constraint[] = [];
  if (concurrency) {
    const reason = reasonFor(`${concurrency} at once`);
    constraints.push({ gate: limiter.concurrency, max: concurrency, skip, reason });
  }
  if (rate) {
    const reason = reasonFor(`${rate.max} in ${formatDuration(rate.per)}`);
    constraints.push({ gate: limiter.rate, ...rate, skip, reason });
  }
  return constraints;
}
