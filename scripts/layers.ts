import { posix } from 'node:path';
import ts from 'typescript';

/** Imports point down this list. `src` holds the entry points of the package `duly`. */
export const LAYERS = [
  'src',
  'apps/cli',
  'apps/worker',
  'apps/board',
  'packages/testing',
  'packages/config',
  'packages/monitor',
  'packages/runner',
  'packages/producer',
  'packages/store',
  'packages/job',
  'packages/schedule',
  'packages/local-redis',
  'packages/errors',
];

/** Libraries whose values only one layer may import. Their types may go anywhere. */
const OWNERS: [library: RegExp, layer: string][] = [
  [/^(bullmq|ioredis)($|\/)/, 'packages/store'],
  [/^(express|helmet|@bull-board)($|\/)/, 'apps/board'],
  [/^prom-client($|\/)/, 'packages/monitor'],
];

interface Import {
  specifier: string;
  typeOnly: boolean;
  line: number;
}

/** What is wrong with the imports of a source file, whose `path` is relative to the root. */
export function layerFaults(path: string, text: string): string[] {
  const layer = layerOf(path);
  if (!layer) return [`${path} is in no layer. Add its package to scripts/layers.ts.`];
  return importsOf(path, text).flatMap((found) => {
    const fault = faultOf(found, path, layer);
    return fault ? [`${path}:${found.line} imports ${found.specifier}, ${fault}.`] : [];
  });
}

function faultOf({ specifier, typeOnly }: Import, path: string, layer: string): string | undefined {
  if (specifier.startsWith('.')) {
    const target = layerOf(posix.join(posix.dirname(path), specifier));
    return target === layer ? undefined : `which is outside ${layer}. Import the package by name`;
  }
  if (/^(@duly\/|duly($|\/))/.test(specifier)) {
    const name = specifier.startsWith('@') ? specifier.slice('@duly/'.length) : undefined;
    const index = LAYERS.findIndex((other) => [`apps/${name}`, `packages/${name}`].includes(other));
    return index > LAYERS.indexOf(layer) ? undefined : `which is not a package below ${layer}`;
  }
  const owner = OWNERS.find(([library]) => library.test(specifier))?.[1];
  return owner && owner !== layer && !typeOnly ? `which only ${owner} may load` : undefined;
}

function layerOf(path: string): string | undefined {
  return LAYERS.find((layer) => path.startsWith(`${layer}/`));
}

function importsOf(path: string, text: string): Import[] {
  const file = ts.createSourceFile(path, text, ts.ScriptTarget.Latest);
  const imports: Import[] = [];
  const add = (node: ts.Node | undefined, typeOnly = false) => {
    if (!node || !ts.isStringLiteralLike(node)) return;
    const line = file.getLineAndCharacterOfPosition(node.getStart(file)).line + 1;
    imports.push({ specifier: node.text, typeOnly, line });
  };
  const visit = (node: ts.Node): void => {
    // `import { type X }` still loads the module, so only `import type` counts as types only.
    if (ts.isImportDeclaration(node)) add(node.moduleSpecifier, node.importClause?.isTypeOnly);
    if (ts.isExportDeclaration(node)) add(node.moduleSpecifier, node.isTypeOnly);
    if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) {
      add(node.argument.literal, true);
    }
    if (ts.isCallExpression(node) && /^(import|require)$/.test(node.expression.getText(file))) {
      add(node.arguments[0]);
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return imports;
}
