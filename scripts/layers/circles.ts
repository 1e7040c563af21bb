import { posix } from 'node:path';
import type { Import } from './imports.ts';

/**
 * Reports import circles between files. `files` maps each path to its imports. Type-only imports
 * count too, because a reader has to follow them as well. Only relative imports are followed: the
 * order of the layers already rules out a circle between packages.
 */
export function circleProblems(files: Map<string, Import[]>): string[] {
  const problems: string[] = [];
  const finished = new Set<string>();

  function visit(path: string, importers: string[]): void {
    if (finished.has(path)) return;
    if (importers.includes(path)) {
      const circle = [...importers.slice(importers.indexOf(path)), path].join(' → ');
      problems.push(`${circle} is an import circle. Move what the files share to its own file.`);
      return;
    }
    const targets = (files.get(path) ?? [])
      .filter(({ specifier }) => specifier.startsWith('.'))
      .map(({ specifier }) => resolve(posix.join(posix.dirname(path), specifier), files));
    for (const target of new Set(targets)) visit(target, [...importers, path]);
    finished.add(path);
  }

  for (const path of files.keys()) visit(path, []);
  return problems;
}

/** TypeScript also accepts a path with no extension, or with `.js` in place of `.ts`. */
function resolve(target: string, files: Map<string, unknown>): string {
  const stem = target.replace(/(\.js|\/)$/, '');
  const candidates = [`${stem}.ts`, `${stem}.tsx`, `${stem}/index.ts`];
  return candidates.find((candidate) => files.has(candidate)) ?? target;
}
