import { once } from 'node:events';
import { expect, test } from 'vitest';
import { spawnOwned } from '../src/owned-process.ts';

test('a command keeps its arguments and its exit code', async () => {
  const { child, ended } = spawnOwned([
    'sh',
    '-c',
    'printf "%s|" "$@"; exit 7',
    'sh',
    'a b',
    '',
    '$HOME',
  ]);
  const [output] = await once(child.stdout, 'data');
  expect(String(output)).toBe('a b||$HOME|');
  expect(await ended).toBe(7);
});

test('a command that ignores SIGTERM is killed after the grace period, with its children', async () => {
  const running = spawnOwned(['sh', '-c', 'trap "" TERM; sleep 100 & echo ready; wait'], {
    grace: 100,
  });
  await once(running.child.stdout, 'data');
  // The child holds the output open, so this returns only when it has ended too.
  await running.stop();
  expect(running.child.signalCode).toBe('SIGKILL');
});

test('a suspended command is resumed so that it can exit gracefully', async () => {
  const running = spawnOwned(['sh', '-c', 'trap "exit 3" TERM; echo ready; sleep 100 & wait']);
  await once(running.child.stdout, 'data');
  running.child.kill('SIGSTOP');
  await running.stop();
  expect(await running.ended).toBe(3);
});
