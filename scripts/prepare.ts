// Builds the package once for whoever packs it or installs it from git. For that, npm runs
// `prepare`. pnpm runs `prepack`, and `prepare` also at each install of the workspace, where
// everything runs from source and a build would only hold up `pnpm dev`.
import { basename } from 'node:path';

const { npm_execpath: client = '', npm_lifecycle_event: script } = process.env;

if (script === (basename(client).startsWith('pnpm') ? 'prepack' : 'prepare')) {
  const { build } = await import('tsdown');
  await build({ logLevel: 'warn' });
}
