import { execFile } from 'node:child_process';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { loadJobsFile } from '@duly/config';
import { defineJob } from 'duly';
import { startBoard } from 'duly/board';
import { startWorker } from 'duly/worker';

// Gives Duly input just past each limit and far past it, and prints how each was refused.
const { url, prefix, folder } = JSON.parse(process.argv[2]);
const MIB = 2 ** 20;

const nested = (levels) => Array.from({ length: levels }).reduce((inner) => [inner], 0);
const VALUES = {
  'of 1 MiB and a byte': [() => 'x'.repeat(MIB - 1), /1 MiB/],
  'of 100 MiB': [() => 'x'.repeat(100 * MIB), /1 MiB/],
  'of ten million items': [() => Array(1e7).fill(0), /1 MiB/],
  'that unfolds to a terabyte': [
    () => Array.from({ length: 40 }).reduce((half) => [half, half], 0),
    /1 MiB/,
  ],
  'of 65 levels': [() => nested(65), /64/],
  'of a million levels': [() => nested(1e6), /64/],
};

const place = { redis: url, prefix, logger: false };
const job = defineJob({ name: 'give', run: (name) => VALUES[name][0]() });
const worker = await startWorker({ ...place, jobs: [job] });
const board = await startBoard({ ...place, port: 0 });
const { producer } = worker;
const set = (options) => producer.schedules.set({ id: 'a', job: 'a', when: '@daily', ...options });

function load(name, size) {
  const file = join(folder, name);
  writeFileSync(file, '# padding\n');
  truncateSync(file, size);
  return loadJobsFile(file);
}

/** Posts from another process, so that the sender's CPU time is not counted as the board's. */
async function post(mebibytes) {
  const args = [join(import.meta.dirname, 'post.mjs'), `${board.url}/api/runs`, `${mebibytes}`];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  throw JSON.parse(stdout);
}

const cases = [];
for (const [name, [make, limit]] of Object.entries(VALUES)) {
  cases.push(
    [`an input ${name}`, limit, () => producer.enqueue('a', make())],
    [`a schedule's input ${name}`, limit, () => set({ input: make() })],
    [`a result ${name}`, limit, async () => (await producer.enqueue(job, name)).result()],
  );
}
for (const length of [201, 100 * MIB]) {
  const text = () => 'x'.repeat(length);
  cases.push(
    [`a run id of ${length}`, /200/, () => producer.enqueue('a', 0, { id: text() })],
    [`a schedule id of ${length}`, /200/, () => set({ id: text() })],
    [`a job name of ${length}`, /200/, () => producer.enqueue(text())],
    [`a tag of ${length}`, /200/, () => set({ tags: [text()] })],
  );
}
for (const length of [1001, 100 * MIB]) {
  cases.push([`a when of ${length}`, /1,?000/, () => set({ when: '1'.repeat(length) })]);
}
for (const count of [101, 1e7]) {
  cases.push([`a when list of ${count}`, /100/, () => set({ when: Array(count).fill('@daily') })]);
}
for (const size of [10 * MIB + 1, 1024 * MIB]) {
  for (const name of ['jobs.yaml', 'jobs.json', 'crontab', 'jobs.mjs']) {
    cases.push([`${name} of ${size}`, /10 MiB/, () => load(name, size)]);
  }
}
for (const limit of [1001, 1e9]) {
  for (const of of ['runs', 'schedules', 'queues']) {
    cases.push([`a page of ${limit} ${of}`, /1,?000/, () => producer[of].list({ limit })]);
  }
}
cases.push(
  ['a rate of 99 ms', /100 ?ms/, () => set({ when: 'every 99ms' })],
  ['a request of 2 MiB and two bytes', /2 MiB/, () => post(2)],
  ['a request of 300 MiB', /2 MiB/, () => post(300)],
);

const refusals = [];
for (const [name, limit, call] of cases) {
  const before = process.cpuUsage();
  const { code, message = '' } = (await call().catch((error) => error)) ?? {};
  const { user } = process.cpuUsage(before);
  const namesLimit = limit.test(message) && message.length < 1000;
  refusals.push({ name, code, namesLimit, message: message.slice(0, 200), cpuMs: user / 1000 });
}
await Promise.all([worker.stop(), board.stop()]);
console.log(JSON.stringify(refusals));
