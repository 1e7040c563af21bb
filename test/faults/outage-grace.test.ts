import { openStore } from '@duly/store';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { keysMatching } from '../support/keys.ts';
import { startProxy } from '../support/proxy.ts';
import { LOCK_MS, setUpHarness, stopAfterTest } from './support/harness.ts';
import { DURABLE, startServer } from './support/server.ts';

/** `grace` is the stop timeout, for which the end of a test would wait with an endless run. */
const GRACE = { outageGrace: '1h', grace: 0 };
const ENDLESS = { ms: 600_000 };

/** Waits until the locks that were renewed before this call would have expired without a grace. */
function outlastLocks(lockMs = LOCK_MS) {
  const end = Date.now() + lockMs + 1000;
  return vi.waitUntil(() => Date.now() > end, { timeout: 60_000 });
}

test('after an outage of Redis, live workers keep their runs and a dead one is replaced', async () => {
  const redis = await stopAfterTest(startServer(DURABLE));
  const harness = setUpHarness(redis.url);
  const { producer } = harness;
  // A worker has one lock duration to reconnect, which must suit a busy machine.
  const lockDuration = 6000;
  const doomed = await harness.worker({ ...GRACE, lockDuration, concurrency: 1 });
  const orphan = await producer.enqueue('limited', ENDLESS);
  await harness.started();

  const slowLink = await harness.proxy();
  await harness.worker({ ...GRACE, lockDuration, url: slowLink.url });
  const held = await producer.enqueue('single', ENDLESS);
  await harness.started({ job: 'single' });
  const next = await producer.enqueue('single', {});
  const overlap = { when: 'every 500ms', overlap: 'skip', input: ENDLESS };
  await producer.schedules.set({ id: 'a', job: 'plain', ...overlap });
  await harness.started({}, 3);
  // This worker reconnects first, so it is the one that could take the others for dead. Its
  // lock is longer than the outage.
  const watcher = await harness.worker({ lockDuration: '1m', queues: ['elsewhere'] });
  // This run ends during the outage.
  const short = await producer.enqueue('once', { ms: 3000 });
  await harness.started({}, 4);

  slowLink.refuse();
  await redis.kill();
  await doomed.kill();
  await outlastLocks(lockDuration);
  await redis.start();
  await watcher.says(/Redis is back/);
  slowLink.heal();

  await harness.started({ runId: orphan.id }, 2);
  expect(await short.wait()).toMatchObject({ status: 'succeeded', attempts: 1 });
  expect((await producer.workers.list()).items).toHaveLength(2);
  const others = harness.starts().filter(({ runId }) => runId !== orphan.id);
  expect(others.map(({ job, abortedAt }) => [job, abortedAt]).sort()).toEqual([
    ['once', undefined],
    ['plain', undefined],
    ['single', undefined],
  ]);

  await held.cancel();
  expect((await next.wait()).status).toBe('succeeded');
});

test('a worker that alone was cut off goes on, and aborts its run when it finds it taken', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const cutOff = await harness.worker({ ...GRACE, url: proxy.url });
  await harness.producer.enqueue('single', ENDLESS);
  await harness.started();
  await harness.worker(GRACE);
  proxy.refuse();
  await harness.started({}, 2);
  await outlastLocks();
  const own = () => harness.starts({ pid: cutOff.pid })[0];
  expect(own().abortedAt).toBeUndefined();
  proxy.heal();
  await expect.poll(() => own().abortedAt).toBeDefined();
  expect(harness.starts()).toHaveLength(2);
});

describe('calls that are delayed past the moment when a worker is found dead', () => {
  function storeOf({ redis, prefix, logger }) {
    const store = openStore({ redis, prefix }, logger);
    onTestFinished(() => store.close());
    return store;
  }

  test('give that worker no permit, even after a break in all heartbeats', async () => {
    const harness = setUpHarness();
    const settings = { ...GRACE, lockDuration: 1500 };
    const dead = await harness.worker(settings);
    const [{ id }] = (await harness.producer.workers.list()).items;
    const other = await harness.worker(settings);
    await dead.kill();
    await other.says(new RegExp(`${id}.*A worker has died`));
    await other.terminate();
    await expect.poll(() => keysMatching(harness, /^beating-since/)).toEqual([]);

    const run = { reservationId: '0:0:a', queue: 'default', priority: 0, data: { dueAt: 0 } };
    const needs = [{ gate: 'serial', max: 1, reason: '' }];
    expect(await storeOf(harness).limiter.admit(run, id, needs, {})).toEqual({ verdict: 'lapsed' });
  });

  test('end none of the locks that it has taken since it came back', async () => {
    const harness = setUpHarness();
    const store = storeOf(harness);
    await harness.worker(GRACE);
    const [{ id }] = (await harness.producer.workers.list()).items;
    await harness.producer.enqueue('plain', ENDLESS, { id: 'before' });
    const { start: deadAt } = await harness.started();
    await harness.producer.enqueue('plain', ENDLESS, { id: 'after', delay: 50 });
    await harness.started({}, 2);

    await store.runs.expireLocks('default', id, deadAt + 1);
    await harness.started({ runId: 'before' }, 2);
    expect(harness.starts({ runId: 'after' })).toMatchObject([{ attempt: 1 }]);
    expect(harness.starts({ runId: 'after' })[0].abortedAt).toBeUndefined();
  });
});

test('handlers are aborted once the grace is over', async () => {
  const redis = await stopAfterTest(startServer(DURABLE));
  const proxy = await stopAfterTest(startProxy(redis.port));
  const harness = setUpHarness(redis.url);
  await harness.worker({ url: proxy.url, lockDuration: 1000, outageGrace: '6s' });
  const beforeLock = Date.now();
  await harness.producer.enqueue('plain', ENDLESS);
  await harness.started();
  proxy.refuse();
  await expect.poll(() => harness.starts()[0].abortedAt).toBeGreaterThanOrEqual(beforeLock + 7000);
  proxy.heal();
  await harness.started({}, 2);
});

test('a handler that blocks the event loop keeps its lock and its grace', async () => {
  const harness = setUpHarness();
  await Promise.all([harness.worker(GRACE), harness.worker(GRACE)]);
  await harness.enqueue('single', { block: 2 * LOCK_MS });
  await harness.expectNoViolations();
  expect(harness.starts()).toHaveLength(1);
});
