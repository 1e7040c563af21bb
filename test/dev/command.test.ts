import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { env, MAIN, NODE } from '../../apps/cli/test/support/process.ts';
import { setUpCli } from '../../apps/cli/test/support/run.ts';
import { folderWith, startProgram } from '../support/program.ts';

test('duly board serves until SIGTERM', async () => {
  const board = startProgram([...NODE, MAIN, 'board', ...setUpCli().place], { env });
  const [url] = await board.says(/http:\/\/127\.0\.0\.1:\d+/);
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
  board.signal('SIGTERM');
  expect(await board.ended).toBe(0);
});

test('duly dev with no file provides Redis and the board for a separate program', async () => {
  const dev = startProgram([...NODE, MAIN, 'dev'], { cwd: folderWith(), env });
  const [, board, redis] = await dev.says(/Board: (\S+).*no worker runs.*REDIS_URL=(\S+)\n/s);
  const { producer } = setUpCli({ redis, prefix: 'duly' });
  const { id } = await producer.enqueue('job');
  expect(await (await fetch(`${board}/api/runs/${id}`)).json()).toMatchObject({ job: 'job' });
  await producer.close();
  dev.signal('SIGINT');
  expect(await dev.ended).toBe(0);
});

test('duly dev starts Redis, a worker and the board, and follows edits to a TypeScript module', async () => {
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
  await dev.says(/old jobs continue.*word\.ts/);
  expect(await say()).toBe('one');
  writeFileSync(join(cwd, 'word.ts'), "export const word: string = 'two';");
  await dev.says(/Reloaded jobs\.ts.*The worker has stopped/s);

  const other = startProgram([...NODE, MAIN, 'enqueue', 'say', '--wait'], { cwd, env });
  await other.says(/result +two/);
  await producer.close();
  dev.signal('SIGINT');
  expect(await dev.ended).toBe(0);
});
