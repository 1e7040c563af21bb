// Tests which files turbo's cached results depend on, by comparing task hashes in a fresh clone.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { run } from '../package/support/run.ts';
import { freshClone, PNPM } from '../support/fresh-clone.ts';

const INSTALL_MS = 600_000;
const clone = mkdtempSync(join(tmpdir(), 'duly-turbo-'));
let original: Record<string, string>;

/** The hash of each task that `pnpm check` would run with these flags. */
async function taskHashes(...flags: string[]) {
  const { tasks } = JSON.parse(await run([...PNPM, '-s', 'check', '--dry=json', ...flags], clone));
  const withCommand = tasks.filter(({ command }) => command !== '<NONEXISTENT>');
  return Object.fromEntries(withCommand.map(({ taskId, hash }) => [taskId, hash]));
}

beforeAll(async () => {
  await run([...PNPM, 'install', '--frozen-lockfile'], freshClone(clone));
  original = await taskHashes();
}, INSTALL_MS);
afterAll(() => rmSync(clone, { recursive: true, force: true }));

test('a filter selects the tasks of one package and no others', async () => {
  expect(Object.keys(await taskHashes('--filter', '@duly/runner')).sort()).toEqual([
    '@duly/runner#lint',
    '@duly/runner#test',
    '@duly/runner#typecheck',
  ]);
});

test.each([
  {
    file: 'packages/store/lua/added.lua',
    stale: ['@duly/store#test', '@duly/runner#test', 'webhooks#test', '//#test:root', '//#build'],
    cached: ['@duly/job#test', '@duly/job#typecheck', '@duly/runner#lint'],
  },
  {
    file: 'packages/errors/src/added.ts',
    stale: ['@duly/job#test', '@duly/cli#typecheck', 'webhooks#typecheck', '//#layers', '//#build'],
    cached: ['@duly/job#lint'],
  },
  {
    file: 'packages/runner/src/added.ts',
    stale: ['@duly/runner#lint', '@duly/worker#typecheck', '@duly/producer#test', '//#typecheck'],
    cached: ['@duly/producer#typecheck', '@duly/recurrence#test'],
  },
  {
    file: 'packages/job/test/added.test.ts',
    stale: ['@duly/job#test', '@duly/job#lint'],
    cached: ['@duly/job#typecheck', '@duly/runner#test', '//#typecheck', '//#build'],
  },
  {
    file: 'test/support/added.ts',
    stale: ['@duly/runner#test', '//#test:root', '//#lint'],
    cached: ['@duly/runner#typecheck', '@duly/job#test', '//#build'],
  },
])(
  'a change to $file invalidates the tasks that it can affect',
  async ({ file, stale, cached }) => {
    const path = join(clone, file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '\n');
    const hashes = await taskHashes().finally(() => rmSync(path));
    const tasks = [...stale, ...cached];
    expect(Object.keys(hashes)).toEqual(expect.arrayContaining(tasks));
    expect(tasks.filter((task) => hashes[task] !== original[task])).toEqual(stale);
  },
);
