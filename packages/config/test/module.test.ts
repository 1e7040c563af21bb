import { expect, test } from 'vitest';
import { folderWith, startScript } from '../../../test/support/program.ts';
import { errorsOf, load } from './support/load.ts';

const JOBS = "[{ name: 'a', run() {} }]";

test.each([
  [
    'jobs.mjs',
    `export const jobs = ${JOBS}; export const schedules = [{ id: 's', job: jobs[0], when: '@daily' }];`,
  ],
  [
    'jobs.cjs',
    `module.exports = { jobs: ${JOBS}, schedules: [{ id: 's', job: 'a', when: '@daily' }] };`,
  ],
])('%s gives its jobs and schedules', async (name, text) => {
  expect(await load(name, text)).toMatchObject({
    kind: 'module',
    source: name,
    jobs: [{ name: 'a' }],
    schedules: [{ id: 's' }],
  });
});

test('a module has all its bad jobs and schedules reported at once', async () => {
  const text = `
    export const jobs = [{ name: 'a', run() {} }, { name: 'a', run() {} }, { name: 'b' }];
    export const schedules = [{ id: 's', job: 'a', when: 'never' }, { id: 's', job: 'a', when: '@daily' }];`;
  expect(await errorsOf('jobs.mjs', text)).toEqual([
    expect.stringMatching(/Job "b": run must be a function/),
    expect.stringMatching(/Two jobs are named "a"/),
    expect.stringMatching(/"never"/),
    expect.stringMatching(/Two schedules have the id "s"/),
  ]);
});

test.each([
  ['exports nothing', '', /must export `jobs`/],
  [
    'misspells an export',
    `export const jobs = ${JOBS}, schedule = [];`,
    /Did you mean "schedules"/,
  ],
  ['throws', '\nthrow new Error("no database");', /^2: The module cannot be loaded: no database/],
])('a module that %s is refused', async (_what, text, message) => {
  expect(await errorsOf('jobs.mjs', text)).toEqual([expect.stringMatching(message)]);
});

test('a module of any kind is reloaded with its imports, even after a broken edit', async () => {
  // The test runner has a loader of its own, so this needs a plain process.
  const program = startScript('packages/config/test/support/reload.ts', [folderWith()]);
  expect(await program.ended, program.output()).toBe(0);
  const kinds = ['.ts in commonjs', '.ts in module', '.js in commonjs', '.js in module'];
  expect(program.output()).toBe(kinds.map((kind) => `${kind}: 1 refused 3, watched\n`).join(''));
});

test('a schedule whose job is not in the module causes a warning', async () => {
  const text = `export const jobs = [{ name: 'report', run() {} }];
    export const schedules = [{ id: 's', job: 'reprot', when: '@daily' }];`;
  expect((await load('jobs.mjs', text)).warnings).toEqual([
    expect.stringMatching(/"reprot" is not among `jobs`.*Did you mean "report"/),
  ]);
});
