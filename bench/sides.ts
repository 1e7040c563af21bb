import type { Workload } from './workloads.ts';

export interface Side {
  /** Whether the side is optional. `--peers` adds all such sides, and installs their packages. */
  peer?: boolean;
  /** Whether the side uses PostgreSQL in place of Redis. */
  postgres?: boolean;
  /** The only procedures that the side runs. Default: all of them. */
  procedures?: Workload['procedure'][];
}

const TABLE = {
  Duly: {},
  BullMQ: {},
  'graphile-worker': {
    peer: true,
    postgres: true,
    procedures: ['enqueueInBulk', 'enqueueSingly', 'drain'],
  },
  GroupMQ: { peer: true, procedures: ['enqueueInBulk', 'enqueueSingly', 'drain', 'drainByKey'] },
} satisfies Record<string, Side>;

export type SideName = keyof typeof TABLE;

/** The libraries that `pnpm bench` compares, by the name that `--sides` takes. */
export const SIDES: Record<SideName, Side> = TABLE;
