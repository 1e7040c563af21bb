// Builds the package exactly once when it is packed or installed from git. In those cases npm runs
// `prepare`, and pnpm runs `prepack`. pnpm also runs `prepare` on each install of the workspace.
// That one is skipped: the workspace runs from source, and a build would only delay `pnpm dev`.
import { basename } from 'node:path';

const { npm_execpath: client = '', npm_lifecycle_event: script } = process.env;

if (script === (basename(client).startsWith('pnpm') ? 'prepack' : 'prepare')) {
  const { build } = await import('tsdown');
  await build({ logLevel: 'warn' });
}
