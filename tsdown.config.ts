import { defineConfig, type UserConfig } from 'tsdown';
import { inlineBoardAssets } from './apps/board/build/inline-assets.ts';

// The workspace packages resolve to their source through tsconfig paths, and so are bundled.
// Anything else that is not in `dependencies` fails the build. Nothing is minified or rewritten
// for older engines: `inlineScript` needs functions that use no helper from outside themselves.
const shared = {
  platform: 'node',
  target: 'node20',
  fixedExtension: true,
  dts: { entry: 'src/*.ts' },
  deps: { onlyBundle: [] },
  checks: { pluginTimings: false },
  plugins: [inlineBoardAssets()],
} satisfies UserConfig;

const library = { '*': 'src/*.ts' };

export default defineConfig([
  // The command shares its chunks with the library, so a jobs module loads no second copy.
  { ...shared, format: 'esm', entry: { ...library, cli: 'apps/cli/src/main.ts' } },
  { ...shared, format: 'cjs', entry: library },
]);
