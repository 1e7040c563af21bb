import { bullmqDriver } from './drivers/bullmq.ts';
import type { Driver, Settings } from './drivers/driver.ts';
import { dulyDriver } from './drivers/duly.ts';

export interface Side {
  connect(url: string, settings: Settings): Promise<Driver>;
}

/** The libraries that `pnpm bench` compares, by the name that `--sides` takes. */
export const SIDES = {
  Duly: { connect: dulyDriver },
  BullMQ: { connect: bullmqDriver },
} satisfies Record<string, Side>;

export type SideName = keyof typeof SIDES;
