// Programs that were written against the release must keep working, so each of its names must stay.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { startBoard } from 'duly/board';
import ts from 'typescript';
import { expect, inject, onTestFinished, test } from 'vitest';
import { ROOT } from '../../scripts/workspace.ts';
import { setUp } from '../support/duly.ts';

const readBoth = (file: string) =>
  [inject('releaseFolder'), ROOT].map((folder) => readFileSync(join(folder, file), 'utf8'));

function expectNoneLost([released, current]: string[][], sample: string) {
  expect(released).toContain(sample);
  const kept = new Set(current);
  expect(released.filter((name) => !kept.has(name))).toEqual([]);
}

test('every export, member, command, flag, route and variable of the release still exists', () => {
  const names = readBoth('docs/surface.md').map(namesInSurface);
  expectNoneLost(names, 'duly Schedule pause until');
  expect(names[0]).toContain('duly worker --drain');
});

test('jobs files accept every option that the release accepted', () => {
  const schemas = readBoth('jobs.schema.json').map((text) => JSON.parse(text));
  expectNoneLost(
    schemas.map((schema) => fieldsOf(schema, schema, 'file')),
    'file.defaults.retry.attempts: integer',
  );
});

test("the API has every field of the release's requests and responses, with the same type", async () => {
  const { redis, prefix } = setUp();
  const release = createRequire(join(inject('releaseFolder'), 'package.json'))('duly/board');
  const fields = [release.startBoard, startBoard].map(async (start) => {
    const board = await start({ redis, prefix, port: 0, logger: false });
    onTestFinished(board.stop);
    return fieldsOfApi(await (await fetch(`${board.url}/api/openapi.json`)).json());
  });
  expectNoneLost(await Promise.all(fields), 'get /api/runs 200.items[].status: "failed"');
});

/** Lists the names on a page that `pnpm surface` wrote, each after the names that contain it. */
function namesInSurface(page: string): string[] {
  return [...page.matchAll(/^## ([^\n]+)\n\n```text\n(.*?)\n```$/gms)].flatMap(
    ([, title, text]) => {
      if (title.startsWith('duly')) return declared(text, (name) => `${title} ${name}`);
      // A type that is not exported may be renamed, but its members may not.
      if (title.startsWith('Types')) return declared(text, () => 'unexported');
      let heading = '';
      return text.split('\n').flatMap((line) => {
        if (line.startsWith(' ')) {
          return (line.match(/(?<=\s)--?[\w-]+/g) ?? []).map((flag) => `${heading} ${flag}`);
        }
        heading = line.replace(/ [<[].*/, '');
        return heading;
      });
    },
  );
}

function declared(text: string, prefixOf: (name: string) => string): string[] {
  function namesIn(node, path: string): string[] {
    const isMember = ts.isTypeElement(node) || ts.isClassElement(node);
    const name = isMember || ts.isLiteralTypeNode(node) ? (node.name ?? node.literal)?.text : '';
    const names = name ? [`${path} ${name}`] : [];
    // The strings in `Omit<T, 'name'>` are names that the type does not have.
    if (node.typeName?.text === 'Omit' || node.expression?.text === 'Omit') return names;
    const inner = names[0] ?? path;
    ts.forEachChild(node, (child) => void names.push(...namesIn(child, inner)));
    return names;
  }
  return ts
    .createSourceFile('surface.d.ts', text, ts.ScriptTarget.Latest)
    .statements.flatMap((node) => {
      const path = prefixOf(node.name?.text);
      return [path, ...namesIn(node, path)];
    });
}

function fieldsOfApi(document): string[] {
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => {
      const parts = [
        ...parameters.map(({ name, schema }) => [`?${name}`, schema]),
        ...Object.entries({ body: requestBody, ...responses }).flatMap(([part, value]) =>
          Object.values(value?.content ?? {}).map(({ schema }) => [part, schema]),
        ),
      ];
      return parts.flatMap(([part, schema]) =>
        fieldsOf(schema, document, `${method} ${path} ${part}`),
      );
    }),
  );
}

/** Lists each field of a JSON Schema, once for each type or fixed value that it can have. */
function fieldsOf(schema, document, path: string, refs: string[] = []): string[] {
  const { $ref, properties = {}, items, additionalProperties } = schema ?? {};
  if (!schema || refs.includes($ref)) return [];
  if ($ref) {
    const [, ...keys] = $ref.split('/');
    const target = keys.reduce((parent, key) => parent[key], document);
    return fieldsOf(target, document, path, [...refs, $ref]);
  }
  const inside = (child, suffix = '') => fieldsOf(child, document, path + suffix, refs);
  const values = schema.enum ?? ('const' in schema ? [schema.const] : []);
  const kinds = [schema.type ?? [], values.map((value) => JSON.stringify(value))].flat();
  return [
    path,
    ...kinds.map((kind) => `${path}: ${kind}`),
    ...['anyOf', 'oneOf', 'allOf']
      .flatMap((key) => schema[key] ?? [])
      .flatMap((one) => inside(one)),
    ...Object.entries(properties).flatMap(([name, child]) => inside(child, `.${name}`)),
    ...inside(items, '[]'),
    ...(additionalProperties ? inside(additionalProperties, '.*') : []),
  ];
}
