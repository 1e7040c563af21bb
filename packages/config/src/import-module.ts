import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

export interface ImportOptions {
  fresh?: boolean;
  onFile?: (path: string) => void;
}

const USERS_FILE = /^(?!.*\/node_modules\/)(?!.*\.node$)/;

/** The keys that users' modules added to the CommonJS cache. tsx reuses them unless deleted. */
const userCacheKeys = new Set<string>();

/** Imports a JavaScript or TypeScript module, which may be ESM or CommonJS. */
export async function importModule(path: string, options: ImportOptions) {
  const { cache } = createRequire(path);
  if (options.fresh) {
    for (const key of userCacheKeys) delete cache[key];
    userCacheKeys.clear();
  }
  const before = new Set(Object.keys(cache));
  try {
    return await (options.fresh ? importFresh : importOnce)(pathToFileURL(path).href, options);
  } finally {
    for (const key of Object.keys(cache)) {
      if (before.has(key) || !USERS_FILE.test(key)) continue;
      userCacheKeys.add(key);
      const file = key.replace(/\?namespace=.*/, '');
      // Some of the keys that tsx adds are not file paths.
      if (existsSync(file)) options.onFile?.(file);
    }
  }
}

async function importFresh(url: string, { onFile }: ImportOptions) {
  const { tsImport } = await import('tsx/esm/api');
  const onImport = (imported: string) => {
    if (imported.startsWith('file:') && USERS_FILE.test(imported))
      onFile?.(fileURLToPath(imported));
  };
  return tsImport(url, { parentURL: url, onImport });
}

async function importOnce(url: string) {
  // If this file is itself running as TypeScript, a loader is already registered.
  if (/ts$/.test(url) && !import.meta.url.endsWith('.ts')) {
    (await import('tsx/cjs/api')).register();
    (await import('tsx/esm/api')).register();
  }
  return import(url);
}
