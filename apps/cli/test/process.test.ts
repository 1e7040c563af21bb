import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { folderWith, ROOT, startProgram } from '../../../test/support/program.ts';
import { setUpCli } from './support/run.ts';

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
const NODE = [process.execPath, '--import', TSX];
const MAIN = join(ROOT, 'apps/cli/src/main.ts');
const env = { TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json'), PORT: '0' };

test('next and --help load no code of Redis or the board', async () => {
  const cwd = folderWith({
    'probe.mjs': `
      import { createRequire } from 'node:module';
      const { runCli } = await import(${JSON.stringify(join(ROOT, 'apps/cli/src/index.ts'))});
      const loaded = () => Object.keys(createRequire(import.meta.url).cache).join();
      const heavy = () => /node_modules.(ioredis|bullmq|express|pino)\\b/.test(loaded());
      for (const args of [['next', '@daily'], ['--help'], ['worker', '--help']]) await runCli(args);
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

test('board serves until SIGTERM', async () => {
  const board = startProgram([...NODE, MAIN, 'board', ...setUpCli().place], { env });
  const [url] = await board.says(/http:\/\/127\.0\.0\.1:\d+/);
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
  board.signal('SIGTERM');
  expect(await board.ended).toBe(0);
});

test('dev starts Redis, a worker and the board, and follows edits to a TypeScript module', async () => {
  const cwd = folderWith({
    'jobs.ts': `
      import { word } from './word.ts';
      export const jobs = [{ name: 'say', run: (): string => word }];
      export const schedules = [{ id: 'say', job: 'say', when: '@yearly' }];`,
    'word.ts': "export const word: string = 'one';",
  });
  const dev = startProgram([...NODE, MAIN, 'dev', 'jobs.ts'], { cwd, env });
  const [, redis, board] = await dev.says(/Redis: (redis:[^,]+).*Board: (\S+).*Loaded jobs\.ts/s);
  const { producer } = setUpCli({ redis, prefix: 'duly' });
  const say = async () => (await producer.enqueue('say')).result();
  expect(await (await fetch(`${board}/api/schedules`)).json()).toMatchObject({
    items: [{ id: 'say' }],
  });

  writeFileSync(join(cwd, 'word.ts'), 'export const word = ;');
  await dev.says(/old jobs go on.*word\.ts/);
  expect(await say()).toBe('one');
  writeFileSync(join(cwd, 'word.ts'), "export const word: string = 'two';");
  await dev.says(/Reloaded jobs\.ts.*The worker has stopped/s);

  const other = startProgram([...NODE, MAIN, 'enqueue', 'say', '--wait'], { cwd, env });
  await other.says(/result +two/);
  await producer.close();
  dev.signal('SIGINT');
  expect(await dev.ended).toBe(0);
});
