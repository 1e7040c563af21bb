// Runs one workload on one side, with an empty server, and sends the result to the parent process.

import type { SchedulingDriver } from '../drivers/driver.ts';
import { Meter } from '../meter.ts';
import { SIDES, type SideName } from '../sides.ts';
import { DEFAULT_SETTINGS, WORKLOADS, type Workload, type WorkloadName } from '../workloads.ts';
import { SCHEDULING } from './scheduling.ts';
import { THROUGHPUT } from './throughput.ts';

const [name, side, size, url] = process.argv.slice(2) as [WorkloadName, SideName, string, string];
const { procedure, settings }: Workload = WORKLOADS[name];
const meter = new Meter(url);
await meter.redis.flushall();
const driver = await SIDES[side].connect(url, { ...DEFAULT_SETTINGS, ...settings });
const run = { ...THROUGHPUT, ...SCHEDULING }[procedure];
const result = await run(driver as SchedulingDriver, Number(size), meter, name);
await driver.close();
meter.redis.disconnect();
process.send?.(result, () => process.disconnect());
