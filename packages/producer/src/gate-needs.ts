import { show } from '@duly/errors';
import type { ParsedLimits } from '@duly/job';
import { formatDuration } from '@duly/schedule';
import type { Need } from '@duly/store';

/** What limits apply to: a name for their gates, and words for a record. */
export interface Scope {
  name: string;
  words: string;
}

export const EVERYTHING: Scope = { name: 'all', words: 'all queues' };

export function queueScope(queue: string): Scope {
  return { name: `queue:${queue}`, words: `the queue ${show(queue)}` };
}

export function gatesOf({ name }: Scope): Record<'concurrency' | 'rate', string> {
  return { concurrency: `most:${name}`, rate: `rate:${name}` };
}

export function groupGate(id: string): string {
  return `group:${id}`;
}

/** The shares that a run needs under these limits. A run that has begun before is never skipped. */
export function needsUnder(limits: ParsedLimits, scope: Scope, hasBegun: boolean): Need[] {
  const { concurrency, rate, whenFull } = limits;
  const gates = gatesOf(scope);
  const skip = whenFull === 'skip' && !hasBegun ? true : undefined;
  const full = (limit: string) => `The limit of ${limit} for ${scope.words} was reached.`;
  const needs: Need[] = [];
  if (concurrency) {
    needs.push({
      gate: gates.concurrency,
      max: concurrency,
      skip,
      reason: full(`${concurrency} at once`),
    });
  }
  if (rate) {
    const reason = full(`${rate.max} in ${formatDuration(rate.per)}`);
    needs.push({ gate: gates.rate, ...rate, skip, reason });
  }
  return needs;
}
