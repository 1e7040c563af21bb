import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('../../lua', import.meta.url));

/** Each file in lua/, by its path. In a bundle, build/inline-lua.ts replaces this module. */
export const LUA_FILES: Record<string, string> = Object.fromEntries(
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.lua'))
    .map((path) => [path.replaceAll(sep, '/'), readFileSync(join(folder, path), 'utf8')]),
);
