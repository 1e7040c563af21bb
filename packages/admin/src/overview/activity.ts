import { LATENESS_BUCKET_RATIO, OUTCOMES } from '@duly/engine';
import type { Counts, Span, Store } from '@duly/store';

type Outcome = (typeof OUTCOMES)[number];

/** The outcomes in one interval of the board's activity chart, summed over all processes. */
export interface Activity extends Record<Outcome, number> {
  at: Date;
  /** Milliseconds from due time to first start, up to 10% too high. Missing if no run started. */
  lateness?: { p50: number; p95: number };
}

/** Returns the last hour by the minute, or the last day by the half hour, oldest first. */
export async function readActivity(store: Store, span: Span): Promise<Activity[]> {
  return (await store.board.activity(span)).map(({ at, counts }) => {
    const outcomes = Object.fromEntries(OUTCOMES.map((outcome) => [outcome, counts[outcome] ?? 0]));
    return {
      at: new Date(at),
      ...(outcomes as Record<Outcome, number>),
      lateness: latenessOf(counts),
    };
  });
}

function latenessOf(counts: Counts): Activity['lateness'] {
  const buckets = Object.entries(counts)
    .filter(([field]) => field.startsWith('late:'))
    .map(([field, count]) => ({ bucket: Number(field.slice('late:'.length)), count }))
    .sort((a, b) => a.bucket - b.bucket);
  const total = buckets.reduce((sum, { count }) => sum + count, 0);
  function quantile(fraction: number): number {
    let seen = 0;
    for (const { bucket, count } of buckets) {
      seen += count;
      if (seen >= total * fraction) return Math.round(LATENESS_BUCKET_RATIO ** bucket);
    }
    return 0;
  }
  return total === 0 ? undefined : { p50: quantile(0.5), p95: quantile(0.95) };
}
