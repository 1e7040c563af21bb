import { pathToFileURL } from 'node:url';

/**
 * The URL by which an isolate imports `isolate.file`.
 *
 * A reload imports the jobs module in a new tsx namespace, and tsx adds that to `import.meta.url`,
 * `module.filename` and the results of `require.resolve`. The parameter is `tsx-namespace` or
 * `namespace`, depending on the module's format and the version of Node. The isolate's own loader
 * would ignore a module that has it.
 */
export function moduleUrl(file: string): string {
  const url = file.startsWith('file:') ? new URL(file) : pathToFileURL(file);
  // In a path, and in a URL that was made from one, the query is part of the file's name.
  url.pathname = url.pathname.replace(/%3F(tsx-)?namespace(=|%3D)[^/]*$/i, '');
  for (const key of [...url.searchParams.keys()]) {
    if (key === 'namespace' || key.startsWith('tsx-')) url.searchParams.delete(key);
  }
  return url.href;
}
