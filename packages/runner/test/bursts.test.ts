import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, PermanentError } from 'duly';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { setUp } from '../../../test/support/duly.ts';
import { proxiedRedis } from '../../../test/support/proxy.ts';

const upTo = (length) => Array.from({ length }, (_, index) => index);

describe('a burst of events', () => {
  test('reaches a subscriber complete and in order', async () => {
    const { producer, another, work } = setUp();
    const numbers = upTo(12_345);
    const job = defineJob({
      name: 'job',
      run(_, { publish }) {
        for (const number of numbers) publish('number', number);
      },
    });
    const received = [];
    await another().subscribe('message', ({ data }) => received.push(data));
    await work([job]);
    await producer.enqueue(job);
    await expect.poll(() => received.length).toBe(numbers.length);
    expect(received).toEqual(numbers);
  });

  test('keeps its order over a slow link, while its producer asks whether anyone listens', async () => {
    const { server, proxy } = await proxiedRedis();
    const { producer, another } = setUp({ redis: proxy.url });
    const received = [];
    await another({ redis: server.url }).subscribe('message', ({ data }) => received.push(data));
    await producer.values.get('connects');
    proxy.delay(25);
    const numbers = upTo(50);
    for (const number of numbers) {
      producer.publish('number', number);
      await sleep(2);
    }
    await expect.poll(() => received.length).toBe(numbers.length);
    expect(received).toEqual(numbers);
  });

  test('reaches a subscriber even if its producer closes at once', async () => {
    const { producer, another } = setUp();
    const received = [];
    await another().subscribe('enqueued', ({ runId }) => received.push(runId));
    const runs = await producer.enqueueMany(Array(500).fill({ job: 'job' }));
    await producer.close();
    await expect.poll(() => received).toEqual(runs.map(({ id }) => id));
  });
});

test('a subscriber receives an event sent right after it subscribed, by a process with an inexact clock', async () => {
  const { server, proxy } = await proxiedRedis();
  const { producer, another } = setUp({ redis: proxy.url });
  const listener = another({ redis: server.url });
  proxy.delay(250);
  await producer.values.get('reads the clock');
  proxy.heal();
  const received = [];
  await listener.subscribe('message', ({ topic }) => received.push(topic));
  await producer.publish('first');
  await expect.poll(() => received).toEqual(['first']);
});

test('a subscriber receives no event that was buffered before it subscribed', async () => {
  const { producer, another } = setUp();
  const listener = another();
  const received = [];
  // Each read improves a process's estimate of Redis's clock.
  for (const one of [producer, listener, producer, listener]) await one.schedules.get('none');
  // The producer now buffers its events, until it checks for subscribers again in a second.
  await producer.publish('unheard');
  await sleep(50);
  await producer.publish('held');
  await sleep(300);
  await listener.subscribe('message', ({ topic }) => received.push(topic));
  await producer.publish('later');
  await expect.poll(() => received).toContain('later');
  expect(received).toEqual(['later']);
});

describe.for([
  ['completed', () => {}],
  ['failed', () => Promise.reject(new PermanentError('No.'))],
])('a burst of %s runs', ([state, run]) => {
  /** Returns how many runs are kept after each burst. The first burst fills the queue. */
  async function keptOf(count, bursts) {
    const { producer, work } = setUp({ logger: false });
    const job = defineJob({ name: 'job', run });
    const kept = [];
    for (const size of bursts) {
      await producer.enqueueMany(Array(size).fill({ job }));
      await (await work([job], { once: true, concurrency: 50, keep: { [state]: { count } } }))
        .stopped;
      kept.push((await producer.queues.list()).items[0].counts[state]);
    }
    return kept;
  }

  test.for([30, 1000])('is trimmed to exactly keep.count, which is %i', async (count) => {
    expect(await keptOf(count, [count + 50, 21, 1])).toEqual([count, count, count]);
  });
});

describe('enqueueMany', () => {
  test('accepts a mix of queues, ids, keys and job names, and returns the runs in order', async () => {
    const { producer, work } = setUp();
    const echo = (input) => input;
    const plain = defineJob({ name: 'plain', run: echo });
    const mail = defineJob({
      name: 'mail',
      queue: 'mail',
      priority: 7,
      input: z.string(),
      run: echo,
    });
    // This worker registers the queue of the job `mail`, which outlasts it.
    await (await work([mail], { once: true })).stopped;
    const enqueued = [];
    producer.on('enqueued', ({ runId }) => enqueued.push(runId));
    const debounce = { key: 'k', window: '1h' };
    const runs = await producer.enqueueMany([
      { job: plain, input: 'a' },
      { job: 'mail', input: 'b' },
      { job: 'unknown', input: 'c' },
      { job: mail, input: 'd', id: 'd', queue: 'other' },
      { job: 'mail', input: 'e', id: 'e', priority: -1 },
      { job: plain, input: 'f', debounce },
      { job: plain, input: 'g', debounce },
      { job: plain, input: 'h', deduplicate: { key: 'k' } },
      { job: plain, input: 'i', deduplicate: { key: 'k' } },
      { job: mail, input: 'j', id: 'd' },
    ]);
    const records = await Promise.all(runs.map((run) => run.get()));
    expect(records).toMatchObject([
      { input: 'a', queue: 'default', priority: 0 },
      { input: 'b', queue: 'mail', priority: 7 },
      { input: 'c', queue: 'default', priority: 0 },
      { input: 'd', queue: 'other', priority: 7, runId: 'd' },
      { input: 'e', queue: 'mail', priority: -1, runId: 'e' },
      undefined,
      { input: 'g', status: 'delayed' },
      { input: 'h' },
      { input: 'h', runId: runs[7].id },
      { input: 'd', queue: 'other' },
    ]);
    expect((await producer.runs.list()).items).toHaveLength(7);
    expect(enqueued.sort()).toEqual([...new Set(runs.map(({ id }) => id))].sort());
  });

  test('returns the run that already holds a key, in a list for one queue', async () => {
    const { producer } = setUp();
    const keyed = { job: 'job', deduplicate: { key: 'k' } };
    const [first, other, second] = await producer.enqueueMany([keyed, { job: 'job' }, keyed]);
    expect(second.id).toBe(first.id);
    expect(other.id).not.toBe(first.id);
  });

  test.for([
    ['for another queue', { queue: 'other' }],
    ['with an id', { id: 'id', delay: '1h' }],
    ['with a debounce', { debounce: { key: 'k', window: '1h' } }],
  ])('keeps the order of a long list that begins with a run %s', async ([, options]) => {
    const { producer } = setUp();
    const job = defineJob({ name: 'job', run() {} });
    const numbers = upTo(300);
    await producer.enqueueMany([{ job, ...options }, ...numbers.map((input) => ({ job, input }))]);
    const filter = { queue: 'default', status: 'waiting', limit: 1000 };
    expect((await producer.runs.list(filter)).items.map(({ input }) => input)).toEqual(numbers);
  });

  test('stores nothing if the schema rejects a later entry, and names that entry', async () => {
    const { producer } = setUp();
    const job = defineJob({ name: 'job', input: z.number().max(299), run() {} });
    await expect(
      producer.enqueueMany(upTo(301).map((input) => ({ job, input }))),
    ).rejects.toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringMatching(/^Entry 300: /),
    });
    expect((await producer.runs.list()).items).toEqual([]);
  });
});
