import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Installs the peers' packages, which the project does not depend on, and returns their folder. */
export function installPeers(): string {
  const folder = fileURLToPath(new URL('peers', import.meta.url));
  // npm's output goes to stderr, so that stdout holds only the tables.
  execFileSync('npm', ['install', '--prefix', folder], { stdio: ['ignore', 2, 2] });
  return folder;
}

/** Loads a peer's package. The caller declares its type, because it may not be installed. */
export function loadPeer<Module>(folder: string, name: string): Module {
  return createRequire(join(folder, 'package.json'))(name);
}
