import type { KeepJobs } from 'bullmq';

export interface Retention {
  count: number;
  /** Milliseconds. */
  age: number;
}

const MAX_UNTRIMMED = 20;
const TRIM_EVERY_MS = 100;

/** Trimming old jobs is a tenth of a run's cost in Redis, so in a burst only some runs trim. */
export function trimming({ count, age }: Retention): () => KeepJobs | false {
  const keep = { count, age: Math.ceil(age / 1000) };
  const slack = Math.min(Math.floor(count / 500), MAX_UNTRIMMED);
  let untrimmed = 0;
  let trimmedAt = -Infinity;
  return () => {
    if (untrimmed++ < slack && performance.now() - trimmedAt < TRIM_EVERY_MS) return false;
    untrimmed = 0;
    trimmedAt = performance.now();
    return keep;
  };
}
