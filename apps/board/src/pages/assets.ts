import { fileURLToPath } from 'node:url';

/**
 * The pages' script and style sheet, built from `client`. In the bundled package this module is
 * replaced by one that holds the result (see `build/inline-assets.ts`), so users need no esbuild.
 */
export async function loadAssets(): Promise<Record<'js' | 'css', string>> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('../../client/main.tsx', import.meta.url))],
    outdir: 'assets',
    write: false,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    logLevel: 'silent',
  });
  const text = (ending: string) =>
    outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? '';
  return { js: text('.js'), css: text('.css') };
}
