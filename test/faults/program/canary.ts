// A worker whose job is on the queue `canary` and never ends. Its arguments are Redis's URL and a prefix.
import { defineJob } from 'duly';
import { startWorker } from 'duly/worker';

const [redis, prefix] = process.argv.slice(2);
const job = defineJob({ name: 'report', queue: 'canary', run: () => new Promise(() => {}) });
const schedules = [
  { id: 'a', job, when: 'every 500ms' },
  { id: 'added', job, when: '@yearly' },
];
await startWorker({ redis, prefix, jobs: [job], schedules, source: 'app' });
