import { loadAssets } from '../src/pages/assets.ts';

/** A bundler plugin that builds the pages once, and puts them in the bundle as text. */
export function inlineBoardAssets() {
  return {
    name: 'inline-board-assets',
    async load(id: string) {
      if (!/[\\/]board[\\/]src[\\/]pages[\\/]assets\.ts$/.test(id)) return undefined;
      const assets = JSON.stringify(await loadAssets());
      return `export async function loadAssets(): Promise<Record<'js' | 'css', string>> { return ${assets}; }`;
    },
  };
}
