import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../../../../test/support/program.ts';

// What starts the command from its source, in any folder.
const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
export const NODE = [process.execPath, '--import', TSX];
export const MAIN = join(ROOT, 'apps/cli/src/main.ts');
export const env = { TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json'), PORT: '0' };
