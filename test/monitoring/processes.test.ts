import { startRedis } from '@duly/local-redis';
import { defineJob } from 'duly';
import { expect, onTestFinished, test } from 'vitest';
import { setUpBoard } from '../../apps/board/test/support/board.ts';
import { probed, samplesOf } from '../../packages/monitor/test/support/metrics.ts';
import { setUp } from '../support/duly.ts';
import { startScript } from '../support/program.ts';

test("a jobs module's SDK exports its last spans before the worker exits", async () => {
  const { producer, redis, prefix } = setUp();
  await producer.enqueue('traced');
  const args = ['worker', 'test/monitoring/traced-jobs.ts', '--once'];
  const worker = startScript('apps/cli/src/main.ts', args, {
    REDIS_URL: redis,
    DULY_PREFIX: prefix,
  });
  await worker.says(/Exported: attempt traced/);
});

test('importing duly loads neither prom-client nor Express', async () => {
  const code = `import('./src/index.ts').then(() => {
    const loaded = Object.keys(require.cache).join();
    console.log('Loaded:', ['ioredis', 'prom-client', 'express'].filter((n) => loaded.includes('/' + n + '/')).join() + '.');
  })`;
  await startScript('--eval', [code]).says(/Loaded: ioredis\./);
});

test('a board that has lost Redis says so in /metrics, and reports no stale gauge', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const { get } = await setUpBoard({ alerts: {} }, { redis: redis.url });
  expect(samplesOf(await get('/metrics'))).toMatchObject({ duly_redis_up: 1 });
  await redis.stop();
  expect(samplesOf(await get('/metrics'))).toEqual({ duly_redis_up: 0 });
});

test('while Redis is frozen a worker is live but not ready', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const { monitor, probe } = await probed();
  await setUp({ redis: redis.url }).work([defineJob({ name: 'job', run() {} })], { monitor });
  process.kill(redis.pid, 'SIGSTOP');
  try {
    expect(await probe()).toBe('200 503 Redis cannot be reached');
  } finally {
    process.kill(redis.pid, 'SIGCONT');
  }
  await expect.poll(probe).toBe('200 200 ok');
});
