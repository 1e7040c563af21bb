import { defineJob } from 'duly';
import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { latch } from '../support/duly.ts';
import { LOCK_MS, setUpHarness } from './support/harness.ts';

const DEFAULT_LOCK = { lockDuration: undefined };

test("with default settings, a killed worker's run starts elsewhere within 15 s", async () => {
  const harness = setUpHarness();
  const first = await harness.worker(DEFAULT_LOCK);
  await harness.enqueue('plain', { ms: 600_000 });
  await harness.enqueue('single', { ms: 600_000 });
  await harness.schedule('long', { every: 60_000, count: 1, input: { ms: 600_000 } });
  await harness.started({ pid: first.pid }, 3);
  const second = await harness.worker(DEFAULT_LOCK);
  await first.kill();
  const last = await harness.started({ pid: second.pid }, 3);
  expect(last.start - harness.faults[0].from).toBeLessThan(15_000);
  expect(harness.starts().map(({ attempt }) => attempt)).toEqual([1, 1, 1, 1, 1, 1]);
});

test('a worker that is frozen past its lock loses its runs, and their signals are aborted', async () => {
  const harness = setUpHarness();
  const first = await harness.worker();
  const input = { ms: 4 * LOCK_MS };
  const run = await harness.enqueue('single', input);
  await harness.schedule('long', { every: 60_000, count: 1, input });
  await harness.started({ pid: first.pid }, 2);
  const thaw = first.freeze();
  const second = await harness.worker();
  await harness.started({ pid: second.pid }, 2);
  thaw();
  await harness.expectNoViolations();
  expect(await run.result()).toBe(second.pid);
  const aborted = { abortedAt: expect.any(Number) };
  expect(harness.starts({ pid: first.pid })).toMatchObject([aborted, aborted]);
  expect(harness.starts()).toHaveLength(4);
});

test('the late result of a frozen worker does not replace the one that was accepted', async () => {
  const harness = setUpHarness();
  const first = await harness.worker();
  const run = await harness.enqueue('plain', { ms: 2000, ignoreSignal: true }, { id: 'report' });
  await harness.started();
  const thaw = first.freeze();
  const second = await harness.worker();
  expect(await run.result()).toBe(second.pid);
  thaw();
  await first.says(/stored no result/);
  expect(await run.result()).toBe(second.pid);
  await harness.expectNoViolations();
});

test('a worker that is cut off past its lock aborts its run without waiting for Redis', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const first = await harness.worker({ url: proxy.url });
  await harness.enqueue('single', { ms: 600_000 });
  await harness.started();
  proxy.refuse();
  await expect.poll(() => harness.starts()[0].abortedAt).toBeDefined();
  proxy.heal();
  expect(await harness.started({}, 2)).toMatchObject({ pid: first.pid, attempt: 1 });
});

test('a run that kills its worker four times fails, and says so', async () => {
  const harness = setUpHarness();
  const run = await harness.enqueue('plain', { ms: 600_000 });
  for (const count of [1, 2, 3, 4]) {
    const worker = await harness.worker();
    await harness.started({}, count);
    await worker.kill();
  }
  await harness.worker();
  expect(await run.wait()).toMatchObject({ status: 'failed', error: { code: 'RUN_INTERRUPTED' } });
  expect(harness.starts()).toHaveLength(4);
});

test('an atMostOnce run whose worker is killed fails, and never starts again', async () => {
  const harness = setUpHarness();
  const worker = await harness.worker();
  const input = { ms: 600_000 };
  const run = await harness.enqueue('once', input);
  await harness.schedule('once', { job: 'once', every: 60_000, count: 1, input });
  await harness.started({}, 2);
  await worker.kill();
  await harness.worker();
  await harness.expectNoViolations();
  const failed = { status: 'failed', error: { code: 'RUN_INTERRUPTED' } };
  expect([await run.get(), ...(await harness.history('once'))]).toMatchObject([failed, failed]);
});

test('after SIGTERM, a run that outlasts its lock finishes once, and no other worker starts it', async () => {
  const harness = setUpHarness();
  const first = await harness.worker();
  const run = await harness.enqueue('plain', { ms: 3 * LOCK_MS });
  await harness.started();
  const [code] = await Promise.all([first.terminate(), harness.worker()]);
  expect(code).toBe(0);
  expect(await run.result()).toBe(first.pid);
  expect(harness.starts()).toMatchObject([{ how: 'returned' }]);
});

test('when the grace period ends first, the signal is aborted and no attempt is used', async () => {
  const harness = setUpHarness();
  const first = await harness.worker({ grace: 200 });
  const run = await harness.enqueue('plain', { ms: 600_000 });
  await harness.started();
  expect(await first.terminate()).toBe(0);
  expect(harness.starts()[0].abortedAt).toBeDefined();
  expect(await run.get()).toMatchObject({ status: 'waiting', attempts: 0 });
  await harness.worker();
  expect(await harness.started({}, 2)).toMatchObject({ runId: run.id, attempt: 1 });
});

test('a worker that was presumed dead aborts the runs that lost their permit under a limit', async () => {
  const harness = setUpHarness();
  // With this lock duration, neither a heartbeat nor a lock renewal is due during the test.
  const first = await harness.worker({ lockDuration: '40s' });
  await harness.enqueue('single', { ms: 600_000 });
  await harness.enqueue('plain', { ms: 600_000 });
  await harness.started({}, 2);
  const thaw = first.freeze();
  const redis = new Redis(harness.redis);
  await redis.del(await redis.keys(`${harness.prefix}:*:lease:*`));
  redis.disconnect();
  await (await harness.worker()).says(/A worker has died/);
  thaw();
  await expect.poll(() => harness.starts({ job: 'single' })[0].abortedAt).toBeDefined();
  expect(harness.starts({ job: 'plain' })[0].abortedAt).toBeUndefined();
});

test("a worker that was cut off does not end a retry's wait for another worker's handler", async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const [first, second] = [latch(), latch()];
  const log = [];
  const jobThat = (run) =>
    defineJob({ name: 'job', timeout: 50, retry: { attempts: 2, delay: 1 }, run });
  const cutOff = jobThat(() => {
    proxy.refuse();
    return first.opened;
  });
  const takingOver = jobThat(async (_, { attempt }) => {
    log.push(`start ${attempt}`);
    if (attempt === 1) await second.opened;
    log.push(`end ${attempt}`);
  });
  await harness.work([cutOff], { redis: proxy.url, lockDuration: LOCK_MS });
  const run = await harness.producer.enqueue('job');
  await expect.poll(() => run.get()).toMatchObject({ status: 'running' });
  await harness.work([takingOver], { lockDuration: '20s' });
  const waits = { reason: expect.stringMatching(/handler of its last attempt/) };
  await expect.poll(() => run.get()).toMatchObject(waits);

  first.open();
  proxy.heal();
  const messages = () => harness.logs.map(({ message }) => message).join();
  await expect.poll(messages).toContain('no longer had its lock');
  expect(await run.get()).toMatchObject(waits);
  second.open();
  await run.result();
  expect(log).toEqual(['start 1', 'end 1', 'start 2', 'end 2']);
});
