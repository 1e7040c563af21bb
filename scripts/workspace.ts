import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..');

/** Where the Redis of `pnpm dev` keeps its data, and so where `pnpm worker` finds it. */
export const REDIS_DIR = join(ROOT, '.duly/redis');

export const EXAMPLE_JOBS = join(ROOT, 'examples/housekeeping/src/jobs.ts');
