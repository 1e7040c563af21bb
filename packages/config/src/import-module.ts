import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

export interface ImportOptions {
  fresh?: boolean;
  onFile?: (path: string) => void;
}

const USERS_FILE = /^(?!.*\/node_modules\/)(?!.*\.node$)/;

/** The entries that users' modules have made in the cache of CommonJS, which tsx goes on using. */
const required = new Set<string>();

/** Imports a JS or TS module, be it ESM or CommonJS. */
export async function importModule(path: string, options: ImportOptions) {
  const { cache } = createRequire(path);
  if (options.fresh) {
    for (const key of required) delete cache[key];
    required.clear();
  }
  const before = new Set(Object.keys(cache));
  try {
    return await (options.fresh ? importAnew : importOnce)(pathToFileURL(path).href, options);
  } finally {
    for (const key of Object.keys(cache)) {
      if (before.has(key) || !USERS_FILE.test(key)) continue;
      required.add(key);
      const file = key.replace(/\?namespace=.*/, '');
      // Some of tsx's keys are data, and not paths.
      if (existsSync(file)) options.onFile?.(file);
    }
  }
}

async function importAnew(url: string, { onFile }: ImportOptions) {
  const { tsImport } = await import('tsx/esm/api');
  const onImport = (imported: string) => {
    if (imported.startsWith('file:') && USERS_FILE.test(imported))
      onFile?.(fileURLToPath(imported));
  };
  return tsImport(url, { parentURL: url, onImport });
}

async function importOnce(url: string) {
  // Where this file is TypeScript itself, a loader is in place already.
  if (/ts$/.test(url) && !import.meta.url.endsWith('.ts')) {
    (await import('tsx/cjs/api')).register();
    (await import('tsx/esm/api')).register();
  }
  return import(url);
}
