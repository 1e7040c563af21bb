import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..');

/** The data directory of the Redis that `pnpm dev` starts. `pnpm worker` finds that Redis here. */
export const REDIS_DIR = join(ROOT, '.duly/redis');

export const EXAMPLE_JOBS = join(ROOT, 'examples/housekeeping/src/jobs.ts');
