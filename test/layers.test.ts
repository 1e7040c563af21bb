import { expect, test } from 'vitest';
import { circleProblems } from '../scripts/layers/circles.ts';
import { importsOf } from '../scripts/layers/imports.ts';
import { layerProblems } from '../scripts/layers.ts';

const PRODUCER = 'packages/producer/src/runs/list.ts';

const DEPENDENCIES = {
  '.': ['bullmq', 'ioredis', 'express', 'zod'],
  'packages/producer': ['@duly/store', '@duly/runner'],
};

const problemsIn = (path, text) =>
  layerProblems(path, importsOf(path, text), (folder) => DEPENDENCIES[folder]);

const circlesIn = (files) =>
  circleProblems(
    new Map(Object.entries(files).map(([path, text]) => [path, importsOf(path, text)])),
  );

test.each([
  "import { a } from '@duly/store'",
  "import { a } from '../ticker.ts'",
  "import { a } from 'node:fs'",
  "import { a } from 'zod/mini'",
  "import type { Job } from 'bullmq'",
  "export type { Redis } from 'ioredis'",
  "type A = import('bullmq').Job",
  "// import { a } from '@duly/runner'",
])('the producer may contain %s', (text) => {
  expect(problemsIn(PRODUCER, text)).toEqual([]);
});

test.each([
  ["import { a } from '@duly/runner'", 'not a package below packages/producer'],
  ["import type { A } from '@duly/runner'", 'not a package below'],
  ["export * from '@duly/board'", 'not a package below'],
  ["await import('duly/worker')", 'not a package below'],
  ["import '@duly/store/src/keys.ts'", 'not a package below'],
  ["import { a } from '../../../store/src/keys.ts'", 'outside packages/producer'],
  ["import { Queue } from 'bullmq'", 'only packages/store may load'],
  ["import { type Redis } from 'ioredis'", 'only packages/store may load'],
  ["import { a } from '@duly/job'", 'packages/producer/package.json does not list'],
  ["import type { A } from '@duly/job'", 'packages/producer/package.json does not list'],
  ["import { a } from 'zod-extras'", "the root's package.json does not list"],
  ["require('express')", 'only apps/board may load'],
])('the producer may not contain %s', (text, problem) => {
  const [message] = problemsIn(PRODUCER, `\n${text}`);
  expect(message).toContain(`${PRODUCER}:2 imports`);
  expect(message).toContain(problem);
});

test('of two packages that import each other, the lower one is reported', () => {
  const problemsOf = (from, to) =>
    layerProblems(
      `packages/${from}/src/a.ts`,
      importsOf('a.ts', `import type { A } from '@duly/${to}'`),
      () => [`@duly/${to}`],
    );
  expect(problemsOf('engine', 'store')).toEqual([]);
  expect(problemsOf('store', 'engine')).toEqual([expect.stringContaining('not a package below')]);
});

test('a package that is not in the list is reported', () => {
  expect(problemsIn('packages/new/src/index.ts', '')).toEqual([
    expect.stringContaining('is in no layer'),
  ]);
});

test('the entry points in src need not list the packages that they export', () => {
  expect(problemsIn('src/index.ts', "export { a } from '@duly/job'")).toEqual([]);
});

test.each([
  "import { a } from '../a.ts'",
  "import type { A } from '../a.ts'",
  "export * from '../a.ts'",
  "type A = import('../a.ts').A",
  "await import('../a.ts')",
  "import { a } from '../a'",
  "import { a } from '../a.js'",
])('a circle that is closed by %s is reported once, with its files in order', (text) => {
  const files = {
    'main.ts': "import './a.ts'; import './b.ts'",
    'a.ts': "import './b.ts'",
    'b.ts': "import './deep/c.ts'",
    'deep/c.ts': `${text}; ${text}`,
  };
  expect(circlesIn(files)).toEqual([
    expect.stringMatching(/^a\.ts → b\.ts → deep\/c\.ts → a\.ts is an import circle/),
  ]);
});

test('two files that import the same third file are not a circle', () => {
  const files = {
    'a.ts': "import './b.ts'; import './c.ts'",
    'b.ts': "import './c.ts'",
    'c.ts': '',
  };
  expect(circlesIn(files)).toEqual([]);
});
