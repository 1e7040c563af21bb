import {
  Composer,
  type CST,
  type Document,
  isScalar,
  Lexer,
  LineCounter,
  Parser,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import type { JobsDocument } from '../document.ts';
import { MAX_ERRORS, type Problems } from '../problems.ts';
import { plainData } from './plain-data.ts';

type Syntax = 'yaml' | 'json';

/** An unquoted rule that begins with `*` or `@`, which YAML reads as an alias or refuses. */
const BARE_RULE = /^(\s*(?:(?:when|except):|-)\s+)((?:@|\*(?![a-z_]))[^"]*?)(\s+#.*)?\s*$/i;
/** A line's indentation, and its key with the spaces around the colon. */
const LINE_START = /^\s*("?[\w-]+"?\s*:\s*)?/;
/** Far more than a valid file has. `plainData` enforces the exact limit on nesting. */
const MAX_OPEN_NODES = 5000;
const TOO_DEEP = 'The file is nested too deep to be read. Flatten it.';
const QUOTE_IT = 'If this is text, put it in quotes.';

/** Reads YAML, or JSON as a subset of YAML. Throws if syntax errors make the file unreadable. */
export function readYaml(text: string, syntax: Syntax, problems: Problems): JobsDocument {
  const lines = normalizeLines(text.split('\n'), syntax, problems);
  let parsed = parse(lines, syntax, problems);
  if (syntax === 'yaml' && quoteBareRules(lines, parsed, problems))
    parsed = parse(lines, syntax, problems);

  const { document, second, source, lineAt } = parsed;
  const issues = [...document.errors, ...document.warnings];
  const seen = new Set<number>();
  for (const issue of issues) {
    const line = lineAt(issue.pos[0]);
    // One mistake often causes several errors on its line, so only the first is reported.
    if (!seen.has(line)) problems.error(line, explain(issue, syntax));
    seen.add(line);
  }
  if (second) {
    const message = 'A second document begins here. A jobs file has only one.';
    problems.fail(lineAt(second.range[0]), message);
  }
  if (issues.length > 0) problems.throwIfFailed();
  return plainData(document.contents, source, lineAt, problems);
}

function parse(lines: string[], syntax: Syntax, problems: Problems) {
  const lineCounter = new LineCounter();
  const source = lines.join('\n');
  const composer = new Composer({
    schema: syntax === 'json' ? 'json' : 'core',
    // The check for unique keys is quadratic.
    uniqueKeys: false,
  });
  const documents: Document.Parsed[] = [];
  for (const document of composer.compose(tokensOf(source, lineCounter, problems))) {
    // Templates and generators leave a `---` before or after the document.
    if (hasContent(document) && documents.push(document) === 2) break;
  }
  const [document = parseDocument(''), second] = documents;
  return { document, second, source, lineAt: (offset: number) => lineCounter.linePos(offset).line };
}

/** Stops early in a file that cannot be valid, because its syntax tree could fill the heap. */
function* tokensOf(
  source: string,
  lineCounter: LineCounter,
  problems: Problems,
): Generator<CST.Token> {
  const parser = new Parser(lineCounter.addNewLine);
  lineCounter.addNewLine(0);
  let errors = 0;
  for (const lexeme of new Lexer().lex(source)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error' && ++errors > MAX_ERRORS) return;
    }
    if (parser.stack.length > MAX_OPEN_NODES) {
      problems.fail(lineCounter.linePos(parser.offset).line, TOO_DEEP);
    }
  }
  yield* parser.end();
}

function hasContent({ contents, errors }: Document): boolean {
  const isEmpty = isScalar(contents) && contents.type === 'PLAIN' && contents.source === '';
  return errors.length > 0 || (contents !== null && !isEmpty);
}

/**
 * Prepares lines for the parser: removes JSON's `//` comments, reports no-break spaces, and
 * converts tabs. YAML forbids tabs as indentation, but they are unambiguous if no line uses spaces.
 */
function normalizeLines(lines: string[], syntax: Syntax, problems: Problems): string[] {
  lines.forEach((line, index) => {
    // Editors allow such comments in JSON.
    if (syntax === 'json' && /^\s*\/\//.test(line)) lines[index] = '';
    const [start = ''] = LINE_START.exec(line) ?? [];
    if (!start.includes('\u00a0')) return;
    problems.error(index + 1, 'This line is laid out with no-break spaces. Use ordinary ones.');
    lines[index] = start.replaceAll('\u00a0', ' ') + line.slice(start.length);
  });
  if (syntax === 'yaml' && lines.some((line) => /^ +[^\s#]/.test(line))) return lines;
  return lines.map((line) => line.replace(/^\t+/, (tabs) => '  '.repeat(tabs.length)));
}

/** Reports each unquoted rule and quotes it in `lines`, so the rest of the file can be checked. */
function quoteBareRules(lines: string[], parsed: ReturnType<typeof parse>, problems: Problems) {
  const { document, lineAt } = parsed;
  if (document.errors.some((error) => error.code === 'RESOURCE_EXHAUSTION')) return false;
  const suspects = new Set(document.errors.map((error) => lineAt(error.pos[0])));
  visit(document, { Alias: (_, alias) => void suspects.add(lineAt(alias.range?.[0] ?? 0)) });
  let found = false;
  for (const line of suspects) {
    const [, before, rule] = BARE_RULE.exec(lines[line - 1]?.slice(0, 2000) ?? '') ?? [];
    if (!rule || /^\*\w+$/.test(rule)) continue;
    problems.error(line, `YAML cannot begin text with ${rule[0]}. Put it in quotes: "${rule}"`);
    lines[line - 1] = `${before}${JSON.stringify(rule)}`;
    found = true;
  }
  return found;
}

function explain({ code, message }: YAMLError, syntax: Syntax): string {
  if (code === 'RESOURCE_EXHAUSTION') return TOO_DEEP;
  if (code === 'TAB_AS_INDENT') {
    return 'This line is indented with a tab, and others with spaces, so its depth is unclear. Use spaces.';
  }
  const invalid = `This is not valid ${syntax.toUpperCase()}: ${message.slice(0, 200).replace(/\.$/, '')}.`;
  if (/closing|end with/.test(message)) return `${invalid} Is the file cut off?`;
  return /indent|column/i.test(message) ? invalid : `${invalid} ${QUOTE_IT}`;
}
