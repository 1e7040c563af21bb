import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, PermanentError } from 'duly';
import { startWorker } from 'duly/worker';
import { Redis } from 'ioredis';

// Executes 200,000 runs and one schedule with default settings. It prints the keys and memory in
// use, halfway and at the end. It needs --expose-gc.
const { url } = JSON.parse(process.argv[2]);
const RUNS = 200_000;
const BATCH = 2000;

let done = 0;
const job = defineJob({
  name: 'a',
  run(count) {
    done++;
    if (count % 8 === 0) throw new PermanentError('One in eight fails.');
  },
});
const tick = defineJob({ name: 'tick', limits: { concurrency: 1 }, run() {} });
const schedules = [{ id: 'a', job: tick, when: 'every 100ms' }];
const worker = await startWorker({ redis: url, jobs: [job, tick], schedules, logger: false });
const redis = new Redis(url);

/** A worker buffers its last second of events. At full speed that is megabytes, but not a leak. */
async function heapAtRest(): Promise<number> {
  let least = Infinity;
  for (let checks = 0; checks < 10; checks++) {
    await sleep(300);
    gc();
    const { heapUsed, external } = process.memoryUsage();
    least = Math.min(least, heapUsed + external);
  }
  return least;
}

const samples = [];
for (let added = BATCH; added <= RUNS; added += BATCH) {
  await worker.producer.enqueueMany(Array.from({ length: BATCH }, (_, input) => ({ job, input })));
  while (done < added) await sleep(5);
  if (added % (RUNS / 2) !== 0) continue;
  const heap = await heapAtRest();
  const memory = Number(/used_memory:(\d+)/.exec(await redis.info('memory'))[1]);
  samples.push({ done, keys: await redis.dbsize(), memory, heap });
}
redis.disconnect();
await worker.stop();
console.log(JSON.stringify(samples));
