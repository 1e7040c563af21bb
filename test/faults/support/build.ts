import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { inlineLua } from '../../../packages/store/build/inline-lua.ts';
import { LUA_FILES } from '../../../packages/store/src/redis/lua-files.ts';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** The folder is under node_modules, so that the threads that Duly starts find its dependencies. */
export function buildFolder(): string {
  return join(ROOT, 'node_modules/.cache/duly-faults', randomUUID());
}

/**
 * Bundles a file of test/faults/program, so that it starts quickly. If `mutant` is given, its
 * `contents` are bundled in place of the source file at its `path`.
 */
export async function buildProgram(name: string, folder: string, mutant?, plugins = []) {
  const outfile = join(folder, `${name}.mjs`);
  const luaFile = mutant?.path.split('/packages/store/lua/')[1];
  const luaFiles = luaFile ? { ...LUA_FILES, [luaFile]: mutant.contents } : LUA_FILES;
  let isMutantBundled = luaFile in LUA_FILES;
  function loadMutant({ path }) {
    if (path !== mutant.path) return undefined;
    isMutantBundled = true;
    return { contents: mutant.contents, loader: 'ts' };
  }
  await build({
    entryPoints: [join(ROOT, `test/faults/program/${name}.ts`)],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    tsconfig: join(ROOT, 'tsconfig.base.json'),
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
    logLevel: 'error',
    plugins: [
      ...plugins,
      inlineLua(luaFiles).esbuild,
      ...(mutant
        ? [{ name: 'mutant', setup: (on) => on.onLoad({ filter: /./ }, loadMutant) }]
        : []),
    ],
  });
  if (mutant && !isMutantBundled) throw new Error(`${name}.ts does not import ${mutant.path}.`);
  return outfile;
}
