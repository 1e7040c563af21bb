import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { ROOT } from '../support/program.ts';
import { run } from './support/run.ts';

const { tarball, clone, git, 'npm pack': app } = inject('installed');
const unpacked = join(app, 'node_modules/duly');
const read = (file) => readFileSync(join(unpacked, file), 'utf8');
const manifest = JSON.parse(read('package.json'));
const built = readdirSync(join(unpacked, 'dist'));
const tool = (name, ...args) => run([join(ROOT, 'node_modules/.bin', name), ...args], app);

test('the tarball holds the build and the files that users need, and nothing else', async () => {
  const files = (await run(['tar', '-tzf', tarball], app)).trim().split('\n');
  const others = files
    .map((file) => file.replace('package/', ''))
    .filter((file) => !/^(dist\/[^/]+\.([cm]js|d\.[cm]ts)|README\.md)$/.test(file));
  expect(others.sort()).toEqual([
    'LICENSE',
    'jobs.schema.json',
    'monitoring/dashboard.json',
    'monitoring/rules.yml',
    'package.json',
  ]);
});

test('an install from git has the same files', () => {
  const names = (root) => readdirSync(join(root, 'node_modules/duly'));
  expect(names(git)).toEqual(names(app));
  expect(readdirSync(join(git, 'node_modules/duly/dist'))).toHaveLength(built.length);
});

test('each file in src is an entry point', () => {
  const entries = readdirSync(join(clone, 'src')).map((file) =>
    file === 'index.ts' ? '.' : `./${file.replace(/\.ts$/, '')}`,
  );
  const exported = Object.keys(manifest.exports).filter((path) => !path.endsWith('.json'));
  expect(exported.sort()).toEqual(entries.sort());
});

test('every built file is reached from an entry point or the command', () => {
  const named = JSON.stringify([manifest.exports, manifest.bin]);
  const reached = new Set(built.filter((file) => named.includes(`dist/${codeOf(file)}"`)));
  for (const file of reached) {
    const text = read(`dist/${file}`);
    const isSameKind = (other) => other.includes('.d.') === file.includes('.d.');
    for (const other of built.filter(isSameKind)) {
      if (text.includes(`"./${codeOf(other)}"`)) reached.add(other);
    }
  }
  expect(built.filter((file) => !reached.has(file))).toEqual([]);
});

/** A declaration file is imported by the name of the JavaScript file that it describes. */
function codeOf(file) {
  return file.replace(/\.d\.([cm])ts$/, '.$1js');
}

test('every dependency is used, and no file names the folder that it was built in', () => {
  const text = built.map((file) => read(`dist/${file}`)).join('\n');
  const isUsed = (name) => new RegExp(`(from |import\\(|require\\(|\\)\\()"${name}["/]`).test(text);
  expect(Object.keys(manifest.dependencies).filter((name) => !isUsed(name))).toEqual([]);
  expect(text.includes(clone)).toBe(false);
});

test('publint reports no problem', async () => {
  expect(await tool('publint', 'run', tarball, '--strict')).toContain('All good');
});

test('attw finds the types under every module resolution mode', async () => {
  expect(await tool('attw', tarball)).toContain('No problems found');
});

test.each(['mts', 'cts'])(
  "types flow from a job to its caller, in a user's .%s file",
  async (end) => {
    const entries = Object.keys(manifest.exports).filter((path) => /^\.\/\w+$/.test(path));
    writeFileSync(
      join(app, `typed.${end}`),
      `${entries.map((path) => `export * as ${path.slice(2)} from 'duly${path.slice(1)}';`).join('\n')}
    import { createProducer, defineJob } from 'duly';
    import { startWorker } from 'duly/worker';
    const count = defineJob({ name: 'count', run: (text: string) => text.length });
    export async function main(): Promise<number> {
      await startWorker({ jobs: [count] });
      // @ts-expect-error The input must be text.
      await createProducer().enqueue(count, 1);
      const result = await (await createProducer().enqueue(count, 'abc')).result();
      // @ts-expect-error The result is a number.
      result.length;
      return result;
    }`,
    );
    const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2023', ...types];
    expect(await tool('tsc', ...flags, `typed.${end}`)).toBe('');
  },
);
