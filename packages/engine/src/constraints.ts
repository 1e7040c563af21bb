import { show } from '@duly/errors';
import type { ParsedLimits } from '@duly/job';
import { formatDuration } from '@duly/recurrence';
import type { Constraint } from '@duly/store';

/** What a set of limits applies to: a job, a key, a queue or all queues. */
export interface NamedScope {
  /** Part of the Redis keys of the scope's limiters. */
  name: string;
  /** Names the scope in a run's `reason`, such as `the queue "mail"`. */
  label: string;
}

export const ALL_QUEUES_SCOPE: NamedScope = { name: 'all', label: 'all queues' };

export function queueScope(queue: string): NamedScope {
  return { name: `queue:${queue}`, label: `the queue ${show(queue)}` };
}

/** `index` is the position in the job's list of limits. */
export function jobScope(job: string, index: number, key: string | undefined): NamedScope {
  const label = `the job ${show(job)}${key === undefined ? '' : ` and the key ${show(key)}`}`;
  return { name: `job:${JSON.stringify([job, index, key])}`, label };
}

/** Reads the name of a limiter in a `jobScope`. Returns undefined for any other limiter. */
export function parseJobLimiterName(name: string) {
  const [, kind, json] = /^(most|rate):job:(.*)$/s.exec(name) ?? [];
  if (json === undefined) return undefined;
  const [job, index, key] = JSON.parse(json) as [string, number, string | null];
  return { job, index, hasKey: key !== null, isRate: kind === 'rate' };
}

/** These names are part of the stored format. */
export function limiterNamesOf({ name }: NamedScope): Record<'concurrency' | 'rate', string> {
  return { concurrency: `most:${name}`, rate: `rate:${name}` };
}

export function groupLimiterName(id: string): string {
  return `group:${id}`;
}

/** The constraints that `limits` put on a run. A run that has started before is never skipped. */
export function constraintsUnder(
  limits: ParsedLimits,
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
