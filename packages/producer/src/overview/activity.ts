import type { Counts, Span, Store } from '@duly/store';
import { OUTCOMES, STEP } from './tally.ts';

type Outcome = (typeof OUTCOMES)[number];

/** What happened in one stretch of time, over all processes. */
export interface Activity extends Record<Outcome, number> {
  at: Date;
  /** Milliseconds from due to first start, up to a tenth too high. Missing if no run started. */
  lateness?: { p50: number; p95: number };
}

/** The last hour by the minute, or the last day by the half hour, oldest first. */
export async function readActivity(store: Store, span: Span): Promise<Activity[]> {
  return (await store.board.tallies(span)).map(({ at, counts }) => ({
    at: new Date(at),
    ...(Object.fromEntries(OUTCOMES.map((one) => [one, counts[one] ?? 0])) as Record<
      Outcome,
      number
    >),
    lateness: latenessOf(counts),
  }));
}

function latenessOf(counts: Counts): Activity['lateness'] {
  const steps = Object.entries(counts)
    .filter(([field]) => field.startsWith('late:'))
    .map(([field, count]) => ({ step: Number(field.slice('late:'.length)), count }))
    .sort((a, b) => a.step - b.step);
  const total = steps.reduce((sum, { count }) => sum + count, 0);
  function quantile(share: number): number {
    let seen = 0;
    for (const { step, count } of steps) {
      seen += count;
      if (seen >= total * share) return Math.round(STEP ** step);
    }
    return 0;
  }
  return total === 0 ? undefined : { p50: quantile(0.5), p95: quantile(0.95) };
}
