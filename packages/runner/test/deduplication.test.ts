import { defineJob } from 'duly';
import { describe, expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';

const KEY = { deduplicate: { key: 'k' } };

/** Leaves a failed run with the key, and a paused queue in which runs stay open. */
async function withFailedRun() {
  const harness = setUp();
  const { producer, work } = harness;
  const starts = [];
  const job = defineJob({
    name: 'job',
    retry: { attempts: 1 },
    run(_, { runId }) {
      if (starts.push(runId) === 1) throw new Error('The first start fails.');
    },
  });
  await work([job]);
  const failed = await producer.enqueue(job, undefined, KEY);
  await failed.wait();
  await producer.queues.pause('default');
  return { ...harness, job, failed, starts };
}

describe('a job and a key have one open run', () => {
  test.each([
    ['by hand', ({ producer, failed }) => producer.runs.retry(failed.id)],
    ['in Bull Board', async ({ bullJob, failed }) => (await bullJob(failed.id)).retry()],
  ])('when a failed run is retried %s, and the key is enqueued again', async (_, retry) => {
    const harness = await withFailedRun();
    const { producer, job, failed, starts } = harness;
    await retry(harness);
    expect((await producer.enqueue(job, undefined, KEY)).id).toBe(failed.id);
    await producer.queues.resume('default');
    await failed.result();
    expect(starts).toEqual([failed.id, failed.id]);
    expect((await producer.enqueue(job, undefined, KEY)).id).not.toBe(failed.id);
  });

  test('when the key is enqueued again first, so that the retry is refused', async () => {
    const { producer, job, failed } = await withFailedRun();
    const open = await producer.enqueue(job, undefined, KEY);
    await expect(producer.runs.retry(failed.id)).rejects.toThrow(open.id);
    expect(await failed.get()).toMatchObject({ status: 'failed' });
  });

  test('when the key is enqueued again first, so that a retry in Bull Board is skipped', async () => {
    const { producer, job, failed, bullJob, starts } = await withFailedRun();
    const open = await producer.enqueue(job, undefined, { ...KEY, delay: '1h' });
    await (await bullJob(failed.id)).retry();
    await producer.queues.resume('default');
    const reason = `It was retried while run "${open.id}" had its deduplicate key.`;
    expect(await failed.wait()).toMatchObject({ status: 'skipped', reason });
    expect(starts).toEqual([failed.id]);
  });

  test('when producers enqueue it in different queues at the same time', async () => {
    const { producer, another } = setUp();
    const enqueue = (one, index) => one.enqueue('job', index, { ...KEY, queue: `q${index}` });
    const runs = await Promise.all([producer, another(), another(), another()].map(enqueue));
    expect(new Set(runs.map(({ id }) => id)).size).toBe(1);
    expect((await producer.runs.list()).items).toHaveLength(1);
  });

  test('when a debounced run is enqueued again in another queue', async () => {
    const { producer } = setUp();
    const debounce = { key: 'k', window: '1h' };
    await producer.enqueue('job', 'first', { debounce, queue: 'a' });
    await producer.enqueue('job', 'second', { debounce, queue: 'b' });
    expect((await producer.runs.list()).items).toMatchObject([{ input: 'second', queue: 'b' }]);
  });

  test('while the run waits for a limit, and none once it is cancelled', async () => {
    const { producer, work } = setUp();
    const { opened } = latch();
    const job = defineJob({ name: 'job', limits: { concurrency: 1 }, run: () => opened });
    await work([job]);
    await producer.enqueue(job);
    const waiting = await producer.enqueue(job, undefined, KEY);
    await expect.poll(async () => (await waiting.get()).reason).toMatch('The limit of 1');
    expect((await producer.enqueue(job, undefined, KEY)).id).toBe(waiting.id);
    await waiting.cancel();
    expect((await producer.enqueue(job, undefined, KEY)).id).not.toBe(waiting.id);
  });
});
