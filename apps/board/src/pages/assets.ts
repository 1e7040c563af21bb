import { fileURLToPath } from 'node:url';

/**
 * Builds the pages' script and style sheet from `client/`. In the published package,
 * `build/inline-assets.ts` replaces this module with its result, so users do not need esbuild.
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
