import { expect, test } from 'vitest';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { startSentinels } from './support/sentinel.ts';

test('with default settings, a handler that blocks the event loop for a minute starts once', async () => {
  const harness = setUpHarness();
  const first = await harness.worker({ lockDuration: undefined });
  const blocking = await harness.enqueue('single', { block: 60_000 });
  await harness.started();
  await harness.worker({ lockDuration: undefined });
  await harness.enqueue('single', {});
  await harness.expectNoViolations();
  expect(await blocking.result()).toBe(first.pid);
  expect(harness.starts()).toHaveLength(2);
  expect(first.logs().filter(({ level }) => level !== 'info' && level)).toEqual([]);
});

test.for([
  ['Sentinel', startSentinels],
  ['Cluster', startCluster],
])('on %s too, a handler that blocks for longer than its lock starts once', async ([, start]) => {
  const harness = setUpHarness((await stopAfterTest(start())).url);
  await harness.worker({ lockDuration: undefined });
  await harness.enqueue('plain', { block: 15_000 });
  await harness.started();
  await harness.worker();
  await harness.expectNoViolations();
  expect(harness.starts()).toHaveLength(1);
});

test('a run keeps its lock while its worker waits for sockets that have gone silent', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const first = await harness.worker({ url: proxy.url, lockDuration: undefined });
  const run = await harness.enqueue('single', { ms: 15_000 });
  await harness.started();
  proxy.silence();
  proxy.heal();
  await harness.worker();
  await harness.expectNoViolations();
  expect(await run.result()).toBe(first.pid);
});
