import { setTimeout as sleep } from 'node:timers/promises';
import { createProducer } from 'duly';
import { startWorker } from 'duly/worker';
import { testRedis } from '../../support/test-redis.ts';
import { journalJobs } from './jobs.ts';

// Depending on `role`, this runs a worker, runs only a ticker, or sets a schedule repeatedly.
// SIGTERM stops it, and it exits by itself once nothing is left open.
const {
  url,
  natMap,
  journal,
  movingQueue,
  role,
  grace,
  skew = 0,
  jump = 0,
  ...options
} = JSON.parse(process.argv[2]);

const redis = natMap ? testRedis(url, { natMap }) : url;

const trueTime = Date.now;
let offset = skew;
Date.now = () => trueTime() + offset;
process.on('SIGUSR2', () => {
  offset += jump;
});

if (role === 'ticker') {
  const producer = createProducer({ redis, prefix: options.prefix });
  await producer.start();
  process.on('SIGTERM', () => producer.close());
} else if (role === 'setter') {
  const producer = createProducer({ redis, prefix: options.prefix });
  for (let count = 0; count < 100; count++) {
    await Promise.all([producer.schedules.set(options.schedules[0]), sleep(100)]);
  }
  await producer.close();
} else {
  const jobs = journalJobs(journal, trueTime, movingQueue);
  const worker = await startWorker({ redis, ...options, jobs });
  process.on('SIGTERM', () => worker.stop({ timeout: grace }));
}
console.log(JSON.stringify({ msg: 'Up.' }));
