import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { LOCK_MS, setUpScene } from './support/scene.ts';

const DEFAULT_LOCK = { lockDuration: undefined };

test("with default settings, a killed worker's run starts elsewhere within 15 s", async () => {
  const scene = setUpScene();
  const first = await scene.worker(DEFAULT_LOCK);
  await scene.enqueue('plain', { ms: 600_000 });
  await scene.enqueue('single', { ms: 600_000 });
  await scene.schedule('long', { every: 60_000, count: 1, input: { ms: 600_000 } });
  await scene.started({ pid: first.pid }, 3);
  const second = await scene.worker(DEFAULT_LOCK);
  await first.kill();
  const last = await scene.started({ pid: second.pid }, 3);
  expect(last.start - scene.faults[0].from).toBeLessThan(15_000);
  expect(scene.starts().map(({ attempt }) => attempt)).toEqual([1, 1, 1, 1, 1, 1]);
});

test('a worker that is frozen past its lock loses its runs, and their signals are aborted', async () => {
  const scene = setUpScene();
  const first = await scene.worker();
  const input = { ms: 4 * LOCK_MS };
  const run = await scene.enqueue('single', input);
  await scene.schedule('long', { every: 60_000, count: 1, input });
  await scene.started({ pid: first.pid }, 2);
  const thaw = first.freeze();
  const second = await scene.worker();
  await scene.started({ pid: second.pid }, 2);
  thaw();
  await scene.expectPromiseKept();
  expect(await run.result()).toBe(second.pid);
  const aborted = { abortedAt: expect.any(Number) };
  expect(scene.starts({ pid: first.pid })).toMatchObject([aborted, aborted]);
  expect(scene.starts()).toHaveLength(4);
});

test("a thawed worker's result does not replace the one that was accepted", async () => {
  const scene = setUpScene();
  const first = await scene.worker();
  const run = await scene.enqueue('plain', { ms: 2000, deaf: true }, { id: 'report' });
  await scene.started();
  const thaw = first.freeze();
  const second = await scene.worker();
  expect(await run.result()).toBe(second.pid);
  thaw();
  await first.says(/stored no result/);
  expect(await run.result()).toBe(second.pid);
  await scene.expectPromiseKept();
});

test('a worker that is cut off past its lock aborts its run without waiting for Redis', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const first = await scene.worker({ url: proxy.url });
  await scene.enqueue('single', { ms: 600_000 });
  await scene.started();
  proxy.refuse();
  await expect.poll(() => scene.starts()[0].abortedAt).toBeDefined();
  proxy.heal();
  expect(await scene.started({}, 2)).toMatchObject({ pid: first.pid, attempt: 1 });
});

test('a run that kills its worker four times fails, and says so', async () => {
  const scene = setUpScene();
  const run = await scene.enqueue('plain', { ms: 600_000 });
  for (const count of [1, 2, 3, 4]) {
    const worker = await scene.worker();
    await scene.started({}, count);
    await worker.kill();
  }
  await scene.worker();
  expect(await run.wait()).toMatchObject({ status: 'failed', error: { code: 'RUN_INTERRUPTED' } });
  expect(scene.starts()).toHaveLength(4);
});

test('an atMostOnce run whose worker is killed fails, and never starts again', async () => {
  const scene = setUpScene();
  const worker = await scene.worker();
  const input = { ms: 600_000 };
  const run = await scene.enqueue('once', input);
  await scene.schedule('once', { job: 'once', every: 60_000, count: 1, input });
  await scene.started({}, 2);
  await worker.kill();
  await scene.worker();
  await scene.expectPromiseKept();
  const failed = { status: 'failed', error: { code: 'RUN_INTERRUPTED' } };
  expect([await run.get(), ...(await scene.history('once'))]).toMatchObject([failed, failed]);
});

test('after SIGTERM, a run that outlasts its lock finishes once, and no other worker starts it', async () => {
  const scene = setUpScene();
  const first = await scene.worker();
  const run = await scene.enqueue('plain', { ms: 3 * LOCK_MS });
  await scene.started();
  const [code] = await Promise.all([first.terminate(), scene.worker()]);
  expect(code).toBe(0);
  expect(await run.result()).toBe(first.pid);
  expect(scene.starts()).toMatchObject([{ how: 'returned' }]);
});

test('when the grace period ends first, the signal is aborted and no attempt is used', async () => {
  const scene = setUpScene();
  const first = await scene.worker({ grace: 200 });
  const run = await scene.enqueue('plain', { ms: 600_000 });
  await scene.started();
  expect(await first.terminate()).toBe(0);
  expect(scene.starts()[0].abortedAt).toBeDefined();
  expect(await run.get()).toMatchObject({ status: 'waiting', attempts: 0 });
  await scene.worker();
  expect(await scene.started({}, 2)).toMatchObject({ runId: run.id, attempt: 1 });
});

test('a worker that was taken for dead stops the runs whose place under a limit is gone', async () => {
  const scene = setUpScene();
  // Its next heartbeat is far off, and its locks are good for longer still.
  const first = await scene.worker({ lockDuration: '40s' });
  await scene.enqueue('single', { ms: 600_000 });
  await scene.enqueue('plain', { ms: 600_000 });
  await scene.started({}, 2);
  const thaw = first.freeze();
  const redis = new Redis(scene.redis);
  await redis.del(await redis.keys(`${scene.prefix}:*:lease:*`));
  redis.disconnect();
  await (await scene.worker()).says(/A worker has died/);
  thaw();
  await expect.poll(() => scene.starts({ job: 'single' })[0].abortedAt).toBeDefined();
  expect(scene.starts({ job: 'plain' })[0].abortedAt).toBeUndefined();
});
