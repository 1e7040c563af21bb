import { cpSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { TestProject } from 'vitest/node';
import { freshClone, PNPM } from '../../support/fresh-clone.ts';
import { run } from './run.ts';

declare module 'vitest' {
  interface ProvidedContext {
    /** A fresh clone, its `npm pack` tarball, and a user's project for each way to install. */
    installed: Record<'clone' | 'tarball' | 'npm pack' | 'git', string>;
  }
}

export default async function setup(project: TestProject) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'duly-package-')));
  const remove = () => rm(folder, { recursive: true, force: true });

  async function install(name: string, what: string) {
    const app = join(folder, name);
    cpSync(new URL('../app', import.meta.url), app, { recursive: true });
    writeFileSync(join(app, 'package.json'), '{ "private": true }');
    await run(['npm', 'install', '--no-audit', '--no-fund', what], app);
    return app;
  }

  try {
    const clone = freshClone(join(folder, 'clone'));
    await run([...PNPM, 'install', '--frozen-lockfile'], clone);
    const packed = await run(['npm', 'pack', '--pack-destination', folder], clone);
    const tarball = join(folder, packed.trim().split('\n').at(-1));
    project.provide('installed', {
      clone,
      tarball,
      'npm pack': await install('from-tarball', tarball),
      git: await install('from-git', `git+${pathToFileURL(clone)}`),
    });
  } catch (error) {
    await remove();
    throw error;
  }
  return remove;
}
