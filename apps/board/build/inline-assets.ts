import { loadAssets } from '../src/pages/assets.ts';

/** A bundler plugin that builds the pages' script and CSS, and embeds them in the bundle. */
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
