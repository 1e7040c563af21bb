// A Duly worker with default options. It answers each message from its parent with its usage.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'duly';
import { startWorker } from 'duly/worker';

export interface WorkerUsage {
  /** CPU time in seconds. */
  cpu: number;
  heap: number;
  succeeded: number;
  /** The lateness in milliseconds of each run of the job `probe` since the last message. */
  lateness: number[];
}

let succeeded = 0;
let lateness: number[] = [];
const worker = await startWorker({
  redis: process.argv[2],
  jobs: [
    defineJob({ name: 'work', run() {} }),
    defineJob({ name: 'wait', run: () => sleep(50) }),
    defineJob({ name: 'probe', run: (_, ctx) => void lateness.push(Date.now() - +ctx.dueAt) }),
  ],
  hooks: { prepare: ({ on }) => on('succeeded', () => succeeded++) },
});

process.on('disconnect', () => worker.stop());
process.on('message', (message) => {
  if (message === 'collect') globalThis.gc?.();
  const { user, system } = process.cpuUsage();
  const usage = { cpu: (user + system) / 1e6, heap: process.memoryUsage().heapUsed };
  process.send?.({ ...usage, succeeded, lateness } satisfies WorkerUsage);
  lateness = [];
});
process.send?.('ready');
