import { expect, test } from 'vitest';
import { setUpScene } from './support/scene.ts';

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
