// Runs one workload with one driver, and sends the result to the parent process.

import { bullmqDriver } from '../drivers/bullmq.ts';
import { dulyDriver } from '../drivers/duly.ts';
import { Meter } from '../meter.ts';
import { WORKLOADS } from './workloads.ts';

const [name, driverName, size, url] = process.argv.slice(2) as [
  keyof typeof WORKLOADS,
  string,
  string,
  string,
];
const meter = new Meter(url);
await meter.redis.flushall();
const driver = await (driverName === 'Duly' ? dulyDriver : bullmqDriver)(url);
const result = await WORKLOADS[name](driver, Number(size), meter);
await driver.close();
meter.redis.disconnect();
process.send?.(result, () => process.disconnect());
