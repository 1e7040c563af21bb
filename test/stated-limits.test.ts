// Each limit in the manual, at the limit and far beyond it. The limits on steps and on requests
// to the API are tested with those features.
import { join } from 'node:path';
import { loadJobsFile } from '@duly/config';
import { countSlots, DulyError, defineBatchJob, defineJob, nextRuns } from 'duly';
import { expect, test } from 'vitest';
import { setUp } from './support/duly.ts';
import { folderWith } from './support/program.ts';

const FROM = '2026-01-01T00:00:00Z';
const DAY = 86_400_000;
const run = () => {};
const list = (length, item) => Array.from({ length }, (_, index) => item(index));
const slotsIn = (schedule, ms) => countSlots(schedule, { from: FROM, to: Date.parse(FROM) + ms });
const second = (index) => new Date(Date.parse(FROM) + (index + 1) * 1000).toISOString();
const event = (lines) => ['BEGIN:VEVENT', 'DTSTART:20260101T000000Z', ...lines, 'END:VEVENT'];
const nested = (levels) => list(levels, run).reduce((inner) => [inner], 1);
const depthOf = (value) => (Array.isArray(value) ? 1 + depthOf(value[0]) : 0);
const lengthOf = (text) => [...text].length;
const saved = (producer, options) =>
  producer.schedules
    .set({ id: 'a', job: 'a', when: '@yearly', ...options })
    .then(({ id }) => producer.schedules.get(id));
const enqueued = (producer, ...args) =>
  producer.enqueue(...args).then(({ id }) => producer.runs.get(id));

/**
 * Each entry has the limit, an amount far beyond it, and a function. The function uses an amount, and
 * returns how much of it took effect or was read back.
 */
const LIMITS = {
  'rules in when': [100, 1e5, (n) => slotsIn({ when: list(n, (i) => `at ${second(i)}`) }, DAY)],
  'characters in a rule': [
    1000,
    1e7,
    (n) => n * slotsIn({ when: `0 12 ${'* *'.padEnd(n - 7)} *` }, DAY),
  ],
  'characters of calendar text': [
    50_000,
    1e7,
    (n) => {
      const text = event(['RRULE:FREQ=DAILY', 'SUMMARY:']).join('\n');
      return (
        n * slotsIn({ when: text.replace('SUMMARY:', `$&${'x'.repeat(n - text.length)}`) }, DAY)
      );
    },
  ],
  'RRULEs in calendar text': [
    100,
    1000,
    (n) => {
      const rules = list(n, (i) => `RRULE:FREQ=SECONDLY;INTERVAL=${i + 1000};COUNT=2`);
      return slotsIn({ when: event(rules).join('\n') }, DAY);
    },
  ],
  'entries in except': [
    1000,
    1e5,
    (n) =>
      86_400 -
      slotsIn({ when: '* * * * * *', except: list(n, (i) => `${second(i)}..${second(i)}`) }, DAY),
  ],
  'the shortest interval': [100, 1, (n) => DAY / slotsIn({ when: `every ${n}ms` }, DAY)],
  'the first year': [
    1900,
    1000,
    (n) => nextRuns({ when: '@daily' }, { from: `${n}-01-01` })[0].getUTCFullYear(),
  ],
  'the last year': [
    9999,
    200_000,
    (n) => nextRuns({ when: '@daily' }, { from: Date.UTC(n, 11, 30) })[0].getUTCFullYear(),
  ],
  'the last year of a cron rule': [
    2199,
    9999,
    (n) => nextRuns({ when: `0 0 0 1 1 * ${n}` }, { from: FROM })[0].getUTCFullYear(),
  ],
  'slots from nextRuns': [
    100_000,
    1e12,
    (count) => nextRuns({ when: 'every 1s' }, { from: FROM, count }).length,
  ],
  'days in a duration': [
    365_000,
    1e15,
    async (n, producer) => {
      const { dueAt } = await enqueued(producer, 'a', 1, { delay: `${n}d` });
      return Math.round((dueAt - Date.now()) / DAY);
    },
  ],
  'the highest priority': [
    1e6,
    1e15,
    async (priority, producer) => (await enqueued(producer, 'a', 1, { priority })).priority,
  ],
  'the lowest priority': [
    -1e6,
    -1e15,
    async (priority, producer) => (await enqueued(producer, 'a', 1, { priority })).priority,
  ],
  'MiB in an input': [
    1,
    100,
    async (n, producer) => {
      const { input } = await enqueued(producer, 'a', 'x'.repeat(n * 2 ** 20 - 2));
      return JSON.stringify(input).length / 2 ** 20;
    },
  ],
  'levels in an input': [
    64,
    1e5,
    async (n, producer) => depthOf((await enqueued(producer, 'a', nested(n))).input),
  ],
  "characters in a run's id": [
    200,
    1e6,
    async (n, producer) =>
      lengthOf((await enqueued(producer, 'a', 1, { id: '😀'.repeat(n) })).runId),
  ],
  "characters in a job's name": [
    200,
    1e6,
    async (n, producer) => lengthOf((await enqueued(producer, '😀'.repeat(n))).job),
  ],
  "characters in a schedule's id": [
    200,
    1e6,
    async (n, producer) => {
      const { id } = await saved(producer, { id: '😀'.repeat(n) });
      const started = await producer.schedules.runNow(id);
      return lengthOf((await producer.runs.get(started.id)).scheduleId);
    },
  ],
  'characters in a tag': [
    200,
    1e6,
    async (n, producer) => lengthOf((await saved(producer, { tags: ['😀'.repeat(n)] })).tags[0]),
  ],
  'tags of a schedule': [
    100,
    1e5,
    async (n, producer) => (await saved(producer, { tags: list(n, String) })).tags.length,
  ],
  'schedules in setMany': [
    10_000,
    1e5,
    async (n, producer) => {
      await producer.schedules.setMany(list(n, (i) => ({ id: `${i}`, job: 'a', when: '@yearly' })));
      return (await producer.schedules.counts()).active;
    },
  ],
  'items in a page': [
    1000,
    1e9,
    async (limit, producer) => {
      await producer.enqueueMany(list(1001, () => ({ job: 'a' })));
      return (await producer.runs.list({ limit })).items.length;
    },
  ],
  'schedules in a sort that has no index': [
    20,
    200,
    async (n, producer) => {
      await producer.schedules.setMany(list(n, (i) => ({ id: `${i}`, job: 'a', when: '@yearly' })));
      return (await producer.schedules.list({ sort: 'lastRun', scanLimit: 20 })).items.length;
    },
  ],
  'MiB in a jobs file': [
    10,
    50,
    async (n) => {
      const text = '\njobs: { last: { command: ls } }'.padStart(n * 2 ** 20, '#');
      const { jobs } = await loadJobsFile(join(folderWith({ 'a.yaml': text }), 'a.yaml'));
      return n * jobs.length;
    },
  ],
  "a tenant's weight": [
    1000,
    1e9,
    async (weight, producer) => {
      await producer.tenants.set('a', { weight });
      return (await producer.tenants.get('a')).weight;
    },
  ],
  'the size of a batch': [
    10_000,
    1e9,
    (size) => defineBatchJob({ name: 'a', batch: { size, window: '1s' }, run }).batch.size,
  ],
  'isolates in a pool': [
    256,
    1e9,
    (pool) => defineJob({ name: 'a', isolate: { file: import.meta.url, pool }, run }).isolate.pool,
  ],
};

test.for(Object.entries(LIMITS))(
  'the limit on %s can be reached, and an error names it if it is passed',
  async ([, [limit, farBeyond, use]]) => {
    const { producer } = setUp();
    expect(await use(limit, producer)).toBe(limit);
    for (const amount of [limit + Math.sign(farBeyond - limit), farBeyond]) {
      const error = await (async () => use(amount, producer))().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(DulyError);
      expect(error.message).toMatch(new RegExp(`(?<!\\d)${limit}(?!\\d)`));
      expect(error.message.length).toBeLessThan(500);
    }
  },
);

test.for([
  ['runs that have not begun', (schedules) => schedules.runNow('a')],
  [
    'unfinished backfills',
    (schedules) => schedules.backfill('a', { from: '2020-01-01', to: '2020-01-02' }),
  ],
])('a schedule refuses more than 100 %s, and runs those that it accepted', async ([what, add]) => {
  const { producer, work, statuses } = setUp();
  await saved(producer, { when: '0 0 0 1 1 * 2020,2199', overlap: 'allow' });
  const errors = [];
  for (const _ of list(300, run)) await add(producer.schedules).catch((e) => errors.push(e));
  const refusal = { code: 'LIMIT_EXCEEDED', message: expect.stringContaining(`100 ${what}`) };
  expect(errors).toMatchObject(list(200, () => refusal));
  await work([defineJob({ name: 'a', run })]);
  await expect.poll(() => statuses('a')).toEqual(list(100, () => 'succeeded'));
});
