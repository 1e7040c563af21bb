import { openStore } from '@duly/store';
import { defineJob } from 'duly';
import { describe, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { MissCauses } from '../../engine/src/schedules/miss-causes.ts';

/** Keeps a worker's place, or a permit, until the worker stops. */
const block = (_, { signal }) =>
  new Promise((resolve) => signal.addEventListener('abort', resolve));
const blocker = defineJob({ name: 'blocker', run: block });
const job = defineJob({ name: 'job', run() {} });

async function occupy(producer, name, expect) {
  const run = await producer.enqueue(name);
  await expect.poll(() => run.get()).toMatchObject({ status: 'running' });
}

const CASES = {
  'The queue "default" was paused.': async ({ producer, work }) => {
    await producer.queues.pause('default');
    await work([job]);
  },
  'No worker was running.': () => {},
  'No worker knew the job "job"': ({ work }) => work([blocker]),
  'All workers were busy': async ({ producer, work }, expect) => {
    await work([job, blocker], { concurrency: 1 });
    await occupy(producer, 'blocker', expect);
  },
  'It waits for the earlier runs with its key': async ({ producer, work }, expect) => {
    await work([defineJob({ name: 'job', limits: { concurrency: 1, ordered: true }, run: block })]);
    await occupy(producer, 'job', expect);
  },
  'The limit of 1 at once for the job "job" was reached.': async ({ producer, work }, expect) => {
    await work([defineJob({ name: 'job', limits: { concurrency: 1 }, run: block })]);
    await occupy(producer, 'job', expect);
  },
  'The limit of 1 at once for the queue "default"': async ({ producer, work }, expect) => {
    await producer.queues.setLimits('default', { concurrency: 1 });
    await work([job, blocker]);
    await occupy(producer, 'blocker', expect);
  },
};

describe.concurrent('the record of a missed slot keeps the cause:', () => {
  test.for(Object.entries(CASES))('%s', async ([cause, arrange], { expect, onTestFinished }) => {
    const harness = setUp({}, onTestFinished);
    await arrange(harness, expect);
    await harness.producer.schedules.set({ id: 's', job: 'job', when: 'every 1s' });
    const missed = async () =>
      (await harness.history('s')).find(({ status }) => status === 'missed');
    await expect.poll(missed).toBeDefined();
    expect((await missed()).reason).toContain(cause);
  });
});

describe.concurrent('a slot that has waited for 20 s', () => {
  const BUSY = 'All workers were busy';
  const LIMIT = 'The limit of 1 at once for the job "job" was reached.';

  test.for([
    { setting: BUSY, tickerLateMs: 10, cause: BUSY },
    { setting: BUSY, tickerLateMs: 15_000, cause: 'No ticker checked the schedule in time.' },
    { setting: LIMIT, tickerLateMs: 10, cause: LIMIT },
    { setting: LIMIT, tickerLateMs: 15_000, cause: LIMIT },
  ])(
    'has the cause $cause if its ticker is $tickerLateMs ms late',
    async ({ setting, tickerLateMs, cause }, { expect, onTestFinished }) => {
      const harness = setUp({}, onTestFinished);
      const { redis, prefix, logger, producer } = harness;
      const store = openStore({ redis, prefix }, logger);
      onTestFinished(() => store.close());
      await CASES[setting](harness, expect);
      const { id: runId } = await producer.enqueue('job');
      if (setting === LIMIT)
        await expect.poll(() => producer.runs.get(runId)).toMatchObject({ reason: LIMIT });

      const dueAt = (await store.freshClock()).latest();
      const now = dueAt + 20_000;
      const run = { runId, queue: 'default', trigger: 'slot', checkAt: now - tickerLateMs };
      const snapshot = { state: { next: dueAt, pendingRuns: [run] }, now };
      const slot = { job: 'job', queue: 'default', dueAt };
      expect(await new MissCauses(store).find(snapshot, slot)).toContain(cause);
    },
  );
});
