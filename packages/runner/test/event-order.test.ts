import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { proxiedRedis } from '../../../test/support/proxy.ts';

const failsOnce = defineJob({
  name: 'job',
  retry: { delay: 1 },
  run(_, { attempt }) {
    if (attempt === 1) throw new Error('The first attempt fails.');
  },
});
const STEPS = ['enqueued', 'started', 'retrying', 'started', 'succeeded'];

test("a busy worker emits each run's events in order", async () => {
  const worker = await setUp().work([failsOnce], { concurrency: 20 });
  const eventsByRun = new Map();
  worker.on('*', ({ runId, type }) =>
    eventsByRun.set(runId, [...(eventsByRun.get(runId) ?? []), type]),
  );
  const feed = async (lane) => {
    for (let n = 0; n < 20; n++) {
      await worker.producer.enqueue(failsOnce, n, n % 2 ? { id: `${lane}-${n}` } : {});
    }
  };
  await Promise.all(Array.from({ length: 10 }, (_, lane) => feed(lane)));
  await expect.poll(() => [...eventsByRun.values()].flat().length).toBe(200 * STEPS.length);
  expect(new Set([...eventsByRun.values()].map(String))).toEqual(new Set([String(STEPS)]));
});

test("a failure's event is timed before the retry's start on another worker, however late Redis answers", async () => {
  const { server, proxy } = await proxiedRedis();
  const { work, another } = setUp({ redis: proxy.url });
  const [failure, arrival] = [latch(), latch()];
  const job = defineJob({
    name: 'job',
    retry: { delay: 1 },
    async run(input, ctx) {
      arrival.open();
      await failure.opened;
      failsOnce.run(input, ctx);
    },
  });
  const far = await work([job], { concurrency: 1 });
  const events = [];
  far.on('*', (event) => events.push(event));
  await another({ redis: server.url }).enqueue(job);
  await arrival.opened;
  (await work([job], { redis: server.url })).on('*', (event) => events.push(event));
  far.stop();
  proxy.delay(200);
  failure.open();
  await expect.poll(() => events).toHaveLength(4);
  proxy.heal();
  expect(events.sort((a, b) => a.at - b.at).map(({ type }) => type)).toEqual(STEPS.slice(1));
});
