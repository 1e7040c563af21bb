import { once } from 'node:events';
import { expect, test } from 'vitest';
import { tether } from '../src/index.ts';

test('a command keeps its arguments and its exit code', async () => {
  const { child, ended } = tether([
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

test('a command that ignores SIGTERM is killed after the grace, with its children', async () => {
  const running = tether(['sh', '-c', 'trap "" TERM; sleep 100 & echo ready; wait'], {
    grace: 100,
  });
  await once(running.child.stdout, 'data');
  // The child holds the output open, so this returns only when it has ended too.
  await running.stop();
  expect(running.child.signalCode).toBe('SIGKILL');
});

test('a frozen command is woken so that it can end in good order', async () => {
  const running = tether(['sh', '-c', 'trap "exit 3" TERM; echo ready; sleep 100 & wait']);
  await once(running.child.stdout, 'data');
  running.child.kill('SIGSTOP');
  await running.stop();
  expect(await running.ended).toBe(3);
});
