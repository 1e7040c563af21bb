// Runs one workload on one side, with an empty server, and sends the result to the parent process.

import { bullmqDriver } from '../drivers/bullmq.ts';
import type { Driver, SchedulingDriver } from '../drivers/driver.ts';
import { dulyDriver } from '../drivers/duly.ts';
import { graphileWorkerDriver } from '../drivers/graphile-worker.ts';
import { groupMqDriver } from '../drivers/groupmq.ts';
import { Meter } from '../meter.ts';
import type { SideName } from '../sides.ts';
import { DEFAULT_SETTINGS, WORKLOADS, type Workload, type WorkloadName } from '../workloads.ts';
import { SCHEDULING } from './scheduling.ts';
import { THROUGHPUT } from './throughput.ts';

export interface Task {
  name: WorkloadName;
  side: SideName;
  size: number;
  redis: string;
  postgres?: string;
  /** The folder in which the peers' packages are installed. */
  peers?: string;
}

const task: Task = JSON.parse(process.argv[2] ?? '');
const { name, side, size, redis, postgres = '', peers = '' } = task;
const workload: Workload = WORKLOADS[name];
const settings = { ...DEFAULT_SETTINGS, ...workload.settings };
const drivers: Record<SideName, () => Promise<Driver>> = {
  Duly: () => dulyDriver(redis, settings),
  BullMQ: () => bullmqDriver(redis, settings),
  'graphile-worker': () => graphileWorkerDriver(postgres, peers, settings),
  GroupMQ: () => groupMqDriver(redis, peers, settings),
};

const meter = new Meter(redis);
await meter.redis.flushall();
const driver = await drivers[side]();
const run = { ...THROUGHPUT, ...SCHEDULING }[workload.procedure];
// The parent gives a scheduling workload only to a side whose driver can schedule.
const result = await run(driver as SchedulingDriver, size, meter, name);
await driver.close();
meter.redis.disconnect();
process.send?.(result, () => process.disconnect());
