import { readFileSync } from 'node:fs';
import ts from 'typescript';

/**
 * How to disable the statement that a `safeguard: NAME` comment marks. `true` or `false` replaces
 * the condition of an `if` or the value of a `return`. `remove` deletes the whole statement.
 */
export type Mutation = 'true' | 'false' | 'remove';

/** Finds the one source file that has the marker, and returns its text without the safeguard. */
export function withoutSafeguard(root: string, name: string, mutation: Mutation) {
  const marker = new RegExp(`(//|--) safeguard: ${name}$`, 'gm');
  const marked = ts.sys
    .readDirectory(root, ['.ts', '.lua'], ['**/test'], ['apps', 'packages'])
    .flatMap((path) =>
      [...readFileSync(path, 'utf8').matchAll(marker)].map((match) => ({ path, match })),
    );
  if (marked.length !== 1) {
    throw new Error(`${marked.length} lines are marked "safeguard: ${name}". Mark exactly one.`);
  }
  const [{ path, match }] = marked;
  const mutate = match[1] === '--' ? mutateLua : mutateTypeScript;
  const contents = mutate(match.input, match.index, mutation);
  if (contents === undefined) {
    throw new Error(
      `The mutation "${mutation}" does not fit the statement that "safeguard: ${name}" marks in ${path}. Move the marker, or choose another mutation.`,
    );
  }
  return { path, contents };
}

/** The marker follows the statement, or the brace that opens the body of an `if`. */
function mutateTypeScript(text: string, markerAt: number, mutation: Mutation) {
  const file = ts.createSourceFile('marked.ts', text, ts.ScriptTarget.Latest);
  const codeEnd = text.slice(0, markerAt).trimEnd().length;
  const find = (node: ts.Node) => {
    const opensBody = ts.isIfStatement(node) && node.thenStatement.getStart(file) + 1 === codeEnd;
    const isMarked = opensBody || (ts.isStatement(node) && node.end === codeEnd);
    return isMarked ? node : ts.forEachChild(node, find);
  };
  const statement = find(file);
  if (!statement) return undefined;

  const replace = (node: ts.Node, code: string) =>
    text.slice(0, node.getStart(file)) + code + text.slice(node.end);
  if (mutation === 'remove') return replace(statement, ';');
  const hasCondition = ts.isIfStatement(statement) || ts.isReturnStatement(statement);
  return hasCondition && statement.expression ? replace(statement.expression, mutation) : undefined;
}

/** The condition, the returned value or the statement to remove must be on the marker's line. */
function mutateLua(text: string, markerAt: number, mutation: Mutation) {
  const lineStart = text.lastIndexOf('\n', markerAt) + 1;
  const line = text.slice(lineStart, markerAt);
  const target = mutation === 'remove' ? /\S.*/ : /(?<=^\s*if ).+?(?= then\b)|(?<=^\s*return ).+/;
  if (!target.test(line)) return undefined;
  const mutated = line.replace(target, mutation === 'remove' ? '' : `${mutation} `);
  return text.slice(0, lineStart) + mutated + text.slice(markerAt);
}
