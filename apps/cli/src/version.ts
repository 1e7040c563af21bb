import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The version of the package `duly`, which this code is at different depths of in source and bundle. */
export function version(folder = dirname(fileURLToPath(import.meta.url))): string {
  const file = join(folder, 'package.json');
  const manifest = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  if (manifest.name === 'duly') return manifest.version;
  return dirname(folder) === folder ? 'unknown' : version(dirname(folder));
}
