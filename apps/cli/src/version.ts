import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Searches upwards for the `duly` package, since source and bundle are at different depths. */
export function version(folder = dirname(fileURLToPath(import.meta.url))): string {
  const file = join(folder, 'package.json');
  const manifest = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  if (manifest.name === 'duly') return manifest.version;
  return dirname(folder) === folder ? 'unknown' : version(dirname(folder));
}
