import { defineJob } from 'duly';
import { describe, expect, inject, test } from 'vitest';
import { checkConcurrency } from '../faults/checker/starts.ts';
import { setUpHarness } from '../faults/support/harness.ts';
import { LimiterModel, stepsOf, withoutNewFeatures } from '../faults/support/limiter-model.ts';
import { limiterKeys } from '../support/keys.ts';
import { setUpWithRelease } from './support/release.ts';

const SEED = Number(process.env.SEED ?? 1);

test('a rolling deploy and its rollback lose no run, double none and exceed no limit', async (t) => {
  const harness = setUpHarness();
  const { old } = setUpWithRelease(t, harness);
  const released = { program: inject('releasedWorkerProgram') };
  const versions = [released, released, {}, {}, released, released];
  const pids = new Map();
  const model = new LimiterModel(harness, async (settings) => {
    const version = versions[pids.size] ?? {};
    const worker = await harness.worker({ ...settings, ...version });
    pids.set(worker.pid, version === released);
    return worker;
  });
  await old.producer.queues.setLimits({ all: true }, { concurrency: 4 });
  await old.producer.queues.setLimits('a', { concurrency: 2 });

  // The release does not obey a changed limit at once, so these steps change none.
  const calls = withoutNewFeatures(stepsOf(SEED, 220)).filter(([{ name }]) =>
    /enqueue|cancel|pause|resume/.test(name),
  );
  const replacements = ['deploy', 'deploy', 'kill', 'deploy', 'kill', 'deploy'];
  const every = Math.floor(calls.length / (replacements.length + 1));
  const steps = calls.flatMap((step, index) => {
    const name = index % every === every - 1 && replacements.shift();
    const next = { name: 'useProducer', producer: index % 2 ? old.producer : harness.producer };
    return [step, [next, 0], ...(name ? [[{ name }, 0]] : [])];
  });
  expect(await model.play(steps)).toEqual([]);

  const starts = harness.starts();
  const inA = starts.filter(({ runId }) => model.runs.get(runId).queue === 'a');
  expect([
    ...checkConcurrency('all queues', 4, starts, harness.faults),
    ...checkConcurrency('the queue a', 2, inA, harness.faults),
  ]).toEqual([]);
  expect(new Set(starts.map(({ pid }) => pids.get(pid)))).toEqual(new Set([true, false]));
  await expect.poll(() => limiterKeys(harness)).toEqual([]);
});

describe.concurrent('runs that wait for a limit are carried on', () => {
  test.for([
    ['after an upgrade', 0, 1],
    ['after a rollback', 1, 0],
  ])('%s, in order and within their limits', async ([, from, to], t) => {
    const harness = setUpWithRelease(t);
    const versions = [harness.old, { ...harness, defineJob }];
    const starts = [];
    const running = new Set();
    let isReplaced = false;
    const definition = {
      name: 'job',
      limits: [{ concurrency: 1, key: ({ key }) => key }, { rate: { max: 8, per: '1s' } }],
      async run({ key, index }, { signal }) {
        if (!isReplaced) await new Promise((_, reject) => signal.addEventListener('abort', reject));
        starts.push({ key, index, overlaps: running.has(key) });
        running.add(key);
        await new Promise(setImmediate);
        running.delete(key);
      },
    };
    const [before, after] = [versions[from], versions[to]];
    const worker = await before.work([before.defineJob(definition)]);
    const held = new Set();
    worker.on('held', ({ runId }) => held.add(runId));
    const runs = [];
    for (let index = 0; index < 20; index++) {
      runs.push(await before.producer.enqueue('job', { key: 'xy'[index % 2], index }));
      await t.expect.poll(() => held.size).toBe(Math.max(index - 1, 0));
    }
    await worker.stop({ timeout: 0 });

    isReplaced = true;
    await after.work([after.defineJob(definition)]);
    await Promise.all(runs.map(({ id }) => after.producer.runs.open(id).result()));
    t.expect(starts.filter(({ overlaps }) => overlaps)).toEqual([]);
    // The first run of each key was interrupted, and has asked for its permits again.
    const order = starts.filter(({ key, index }) => key === 'x' && index > 0);
    t.expect(order.map(({ index }) => index)).toEqual([2, 4, 6, 8, 10, 12, 14, 16, 18]);
    t.expect(starts).toHaveLength(20);
  });
});

test('a wait queue that a released worker empties leaves nothing behind', async (t) => {
  const harness = setUpWithRelease(t);
  const { producer, work, old } = harness;
  const definition = { name: 'job', run() {} };
  const worker = await work([defineJob(definition)]);
  const group = await producer.group({ hold: true });
  const run = await group.add('job');
  await expect.poll(() => limiterKeys(harness)).toContain('gate-queues');
  await worker.stop();

  await old.work([old.defineJob(definition)]);
  await (await old.producer.group(group.id)).release();
  await run.result();
  await work([defineJob(definition)]);
  await expect.poll(() => limiterKeys(harness)).toEqual([]);
});

test('a critical run is alone, on whichever version of the worker it starts', async (t) => {
  const harness = setUpWithRelease(t);
  const running = new Set();
  const overlaps = [];
  async function run(_, { runId, job }) {
    const self = { job, runId };
    running.add(self);
    await new Promise((resolve) => setTimeout(resolve, 5));
    const hasCritical = [...running].some((one) => one.job !== 'plain');
    if (hasCritical && running.size > 1) overlaps.push([...running]);
    running.delete(self);
  }
  const jobsOf = (define, name) => [
    define({ name: 'plain', run }),
    define({ name, kind: 'critical', queue: name, run }),
  ];
  await harness.work(jobsOf(defineJob, 'new'));
  await harness.old.work(jobsOf(harness.old.defineJob, 'old'));
  const runs = [];
  for (const job of ['new', 'old', 'new', 'old']) {
    runs.push(
      ...(await harness.producer.enqueueMany([...Array(100).fill({ job: 'plain' }), { job }])),
    );
    await runs.at(-1).result();
  }
  await Promise.all(runs.map((one) => one.result()));
  expect(overlaps).toEqual([]);
});
