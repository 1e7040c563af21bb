import { show } from '@duly/errors';
import { type Alias, isAlias, isMap, isScalar, type Node, type Scalar, type YAMLMap } from 'yaml';
import { isMapping, type JobsDocument, type Mapping, type Path } from '../document.ts';
import type { Problems } from '../problems.ts';
import { MAX_FILE_BYTES } from '../read-text.ts';
import { changedTextWarning } from './changed-text.ts';

/** An input may have 64 levels. The margin lets the input's own check report that limit first. */
const MAX_DEPTH = 80;
/** The size counted for each value that an alias repeats, in addition to the value's text. */
const BYTES_PER_VALUE = 16;
/** Options that hold text, where `0755`, `1.10` and `true` must stay as they were written. */
const TEXT = /^(command|shell|cwd|env|stdin|log|tags|description|queue|source|http\.headers)(\.|$)/;

/**
 * Converts a parsed YAML document to plain data. The library's own conversion is not used because
 * it loses line numbers and the spelling of scalars. It also limits the number of aliases, and so
 * would refuse a hundred jobs that share an anchor. This limits their expanded size instead.
 */
export function plainData(
  top: unknown,
  text: string,
  lineAt: (offset: number) => number,
  problems: Problems,
): JobsDocument {
  const anchors = new Map<string, Node>();
  const targets = new Map<Alias, Node | undefined>();
  const expanding = new Set<Alias>();
  const lines = new Map<string, number>();
  const lineOfNode = (node: unknown) => lineAt((node as Node | null)?.range?.[0] ?? 0);
  let expandedBytes = 0;

  function convert(given: unknown, path: Path): unknown {
    const node = given as Node | null;
    if (!node) return null;
    if (path.length + expanding.size > MAX_DEPTH) {
      problems.fail(lineOfNode(node), 'This is nested deeper than the limit of 64 levels.');
    }
    if (expanding.size > 0) countExpandedSize(node);
    else if (!isAlias(node) && node.anchor) anchors.set(node.anchor, node);
    if (isAlias(node)) return expand(node, path);
    if (isScalar(node)) return convertScalar(node, path);
    if (isMap(node)) return convertMap(node, path);
    return node.items.map((item, index) => convert(item, [...path, index]));
  }

  function convertScalar(node: Scalar, path: Path): unknown {
    const option = optionAt(path);
    // A value under an `x-` key is checked only where an alias uses it.
    const isUsed = path[0] === 'jobs' || path[0] === 'defaults';
    const warning = isUsed && option && changedTextWarning(node, option, text);
    if (warning) problems.warn(lineOfNode(node), warning);
    return scalarValue(node, option);
  }

  function countExpandedSize(node: Node): void {
    expandedBytes += BYTES_PER_VALUE + (isScalar(node) ? (node.source?.length ?? 0) : 0);
    if (expandedBytes <= MAX_FILE_BYTES) return;
    problems.fail(
      lineOfNode([...expanding][0]),
      'With its aliases expanded, the file is larger than the limit of 10 MiB. Use `defaults`.',
    );
  }

  function expand(alias: Alias, path: Path): unknown {
    if (!targets.has(alias)) targets.set(alias, anchors.get(alias.source));
    const name = show(`*${alias.source}`);
    if (expanding.has(alias)) problems.fail(lineOfNode(alias), `The alias ${name} holds itself.`);
    if (!targets.get(alias)) {
      const message = `No anchor above is named by ${name}. If this is text, put it in quotes.`;
      problems.fail(lineOfNode(alias), message);
    }
    expanding.add(alias);
    const value = convert(targets.get(alias), path);
    expanding.delete(alias);
    return value;
  }

  function convertMap(map: YAMLMap, path: Path): Mapping {
    const own = new Map<string, [value: unknown, line: number]>();
    const merged: [string, unknown][] = [];
    // Merges are converted first, so that the line numbers of the map's own keys overwrite theirs.
    const isMerge = (key: unknown) => isScalar(key) && key.type === 'PLAIN' && key.source === '<<';
    for (const { key, value } of map.items.filter((pair) => isMerge(pair.key))) {
      for (const base of [convert(value, path)].flat().reverse()) {
        if (isMapping(base)) for (const entry of Object.entries(base)) merged.push(entry);
        else problems.error(lineOfNode(key), '`<<` takes a mapping, or a list of mappings.');
      }
    }
    for (const { key, value } of map.items.filter((pair) => !isMerge(pair.key))) {
      const line = lineOfNode(key);
      if (!isScalar(key)) problems.fail(line, 'A key must be text. If this is text, quote it.');
      if (expanding.size > 0) countExpandedSize(key);
      const name = key.source ?? String(key.value);
      const first = own.get(name)?.[1];
      if (first === undefined) {
        if (path.length < 5) lines.set(JSON.stringify([...path, name]), line);
        own.set(name, [convert(value, [...path, name]), line]);
      } else {
        problems.error(line, `${show(name)} is repeated from line ${first}. Rename or drop one.`);
      }
    }
    return Object.fromEntries([...merged, ...[...own].map(([name, [value]]) => [name, value])]);
  }

  function lineOf(path: Path): number | undefined {
    if (path.length === 0) return undefined;
    return lines.get(JSON.stringify(path)) ?? lineOf(path.slice(0, -1));
  }

  return { data: convert(top, []), lineOf, isNested: true };
}

/** A value's path within its entry, such as `http.headers.Accept`. */
function optionAt(path: Path): string {
  return path.slice(path[0] === 'jobs' ? 2 : path[0] === 'defaults' ? 1 : 0).join('.');
}

function scalarValue({ value, source }: Scalar, option: string): unknown {
  if (typeof value === 'string' || !TEXT.test(option)) return value;
  // To YAML, `~` is null, but `cwd: ~` means the home folder.
  return value === null && source !== '~' ? null : source;
}
