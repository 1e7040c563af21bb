import { mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildProgram } from '../../faults/support/build.ts';
import { run } from '../../package/support/run.ts';
import { PNPM } from '../../support/fresh-clone.ts';
import { ROOT } from '../../support/program.ts';

/** Version 0.1.0. */
const RELEASE = 'ebd70c7';

/** Builds the released package from this repository's history, with its own dependencies. */
export default async function setup(project) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'duly-release-')));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    await run(['git', 'archive', '--output', join(folder, 'source.tar'), RELEASE], ROOT).catch(
      (cause) => {
        const message = `Commit ${RELEASE} is missing. In a shallow clone, run git fetch --unshallow.`;
        throw new Error(message, { cause });
      },
    );
    await run(['tar', '-xf', 'source.tar'], folder);
    await run([...PNPM, 'install', '--frozen-lockfile'], folder);
    await run([...PNPM, 'build'], folder);
    project.provide('releasedWorkerProgram', await buildReleasedWorker(folder));
  } catch (error) {
    await remove();
    throw error;
  }
  project.provide('releaseFolder', folder);
  return remove;
}

/** Builds the fault tests' worker program, but with the released package as its `duly`. */
function buildReleasedWorker(folder: string) {
  const { resolve } = createRequire(join(folder, 'package.json'));
  const toRelease = ({ path }) => ({ path: resolve(path), external: true });
  const plugin = { name: 'release', setup: (on) => on.onResolve({ filter: /^duly\b/ }, toRelease) };
  return buildProgram('worker', folder, undefined, [plugin]);
}
