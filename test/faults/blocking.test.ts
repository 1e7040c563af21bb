import { expect, test } from 'vitest';
import { startCluster } from './support/cluster.ts';
import { forThisTest, setUpScene } from './support/scene.ts';
import { startSentinels } from './support/sentinel.ts';

test('with default settings, a handler that blocks the event loop for a minute starts once', async () => {
  const scene = setUpScene();
  const first = await scene.worker({ lockDuration: undefined });
  const blocking = await scene.enqueue('single', { block: 60_000 });
  await scene.started();
  await scene.worker({ lockDuration: undefined });
  await scene.enqueue('single', {});
  await scene.expectPromiseKept();
  expect(await blocking.result()).toBe(first.pid);
  expect(scene.starts()).toHaveLength(2);
  expect(first.logs().filter(({ level }) => level !== 'info' && level)).toEqual([]);
});

test.for([
  ['Sentinel', startSentinels],
  ['Cluster', startCluster],
])('on %s too, a handler that blocks for longer than its lock starts once', async ([, start]) => {
  const scene = setUpScene((await forThisTest(start())).url);
  await scene.worker({ lockDuration: undefined });
  await scene.enqueue('plain', { block: 15_000 });
  await scene.started();
  await scene.worker();
  await scene.expectPromiseKept();
  expect(scene.starts()).toHaveLength(1);
});

test('a run keeps its lock while its worker waits for sockets that have gone silent', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const first = await scene.worker({ url: proxy.url, lockDuration: undefined });
  const run = await scene.enqueue('single', { ms: 15_000 });
  await scene.started();
  proxy.silence();
  proxy.heal();
  await scene.worker();
  await scene.expectPromiseKept();
  expect(await run.result()).toBe(first.pid);
});
