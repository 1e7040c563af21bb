import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, ROOT, startProgram } from '../../../test/support/program.ts';
import { env, MAIN, NODE } from './support/process.ts';

test('next and --help load neither the Redis client nor the board', async () => {
  const cwd = folderWith({
    'probe.mjs': `
      import { createRequire } from 'node:module';
      const { runCli } = await import(${JSON.stringify(join(ROOT, 'apps/cli/src/index.ts'))});
      const loaded = () => Object.keys(createRequire(import.meta.url).cache).join();
      const heavy = () => /node_modules.(ioredis|bullmq|express|pino)\\b/.test(loaded());
      await runCli(['next', '@daily']);
      for (const command of [[], ['worker'], ['board']]) await runCli([...command, '--help']);
      const before = heavy();
      await runCli(['queues', 'list', '--redis', 'no url']);
      console.log('heavy:', before, heavy());`,
  });
  await startProgram([...NODE, 'probe.mjs'], { cwd, env }).says(/heavy: false true/);
});

test('a pipe that closes early ends the command quietly', async () => {
  const line = '{ "$@"; echo "exit $?" >&2; } | head -n 1';
  const command = [...NODE, MAIN, 'next', '@hourly', '--count', '6000', '--json'];
  const program = startProgram(['sh', '-c', line, 'sh', ...command]);
  await program.ended;
  expect(program.output().split('\n').sort()).toEqual(['', '[', 'exit 0']);
});
