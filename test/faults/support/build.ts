import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** Under node_modules, so that the threads that Duly starts find its dependencies. */
export function buildFolder(): string {
  return join(ROOT, 'node_modules/.cache/duly-faults', randomUUID());
}

/**
 * Bundles a file of test/faults/program, so that it starts quickly. With `damage`, one piece of
 * Duly's source is replaced on the way.
 */
export async function buildProgram(name: string, folder: string, damage?): Promise<string> {
  const outfile = join(folder, `${name}.mjs`);
  const spoil = ({ path }) => {
    if (path !== join(ROOT, damage.file)) return undefined;
    const contents = readFileSync(path, 'utf8').replace(damage.from, damage.to);
    return { contents, loader: 'ts' };
  };
  if (damage && readFileSync(join(ROOT, damage.file), 'utf8').search(damage.from) < 0) {
    throw new Error(`${damage.file} no longer has ${damage.from}. Point the test at its new form.`);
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
    plugins: damage
      ? [{ name: 'damage', setup: (on) => on.onLoad({ filter: /\.ts$/ }, spoil) }]
      : [],
  });
  return outfile;
}
