// One measurement, in a process of its own. It sends its result to the process that started it.
import { Meter } from '../meter.ts';
import { bullmqSide } from '../sides/bullmq.ts';
import { dulySide } from '../sides/duly.ts';
import { WORK } from './beside.ts';

const [name, sideName, size, url] = process.argv.slice(2) as [
  keyof typeof WORK,
  string,
  string,
  string,
];
const meter = new Meter(url);
await meter.redis.flushall();
const side = await (sideName === 'Duly' ? dulySide : bullmqSide)(url);
const result = await WORK[name](side, Number(size), meter);
await side.close();
meter.redis.disconnect();
process.send?.(result, () => process.disconnect());
