import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../../../../test/support/program.ts';

// The arguments and environment that run the command from source, in any working directory.
const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
export const NODE = [process.execPath, '--import', TSX];
export const MAIN = join(ROOT, 'apps/cli/src/main.ts');
export const env = { TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json'), PORT: '0' };
