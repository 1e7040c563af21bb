import { LineCounter, parseDocument, visit, type YAMLError } from 'yaml';
import type { JobsDocument } from '../document.ts';
import type { Problems } from '../problems.ts';
import { plainData } from './plain-data.ts';

type Syntax = 'yaml' | 'json';

/** A rule that begins with `*` or `@`, which YAML takes for an alias or refuses. */
const BARE_RULE = /^(\s*(?:(?:when|except):|-)\s+)((?:@|\*(?![a-z_]))[^"]*?)(\s+#.*)?\s*$/i;
/** A line's indentation, and its key with the blanks around the colon. */
const LINE_START = /^\s*("?[\w-]+"?\s*:\s*)?/;
const QUOTE_IT = 'If this is text, put it in quotes.';

/** Reads YAML, or JSON, which is a part of it. Throws if the syntax is past making out. */
export function readYaml(text: string, syntax: Syntax, problems: Problems): JobsDocument {
  const lines = withSpaces(text.split('\n'), syntax, problems);
  let parsed = parse(lines, syntax);
  if (syntax === 'yaml' && quoteBareRules(lines, parsed, problems)) parsed = parse(lines, syntax);

  const { document, lineAt } = parsed;
  const faults = [...document.errors, ...document.warnings];
  const seen = new Set<number>();
  for (const fault of faults) {
    const line = lineAt(fault.pos[0]);
    // One slip draws several errors on its line.
    if (!seen.has(line)) problems.error(line, explain(fault, syntax));
    seen.add(line);
  }
  if (faults.length > 0) problems.throwIfFailed();
  return plainData(document.contents, lineAt, problems);
}

function parse(lines: string[], syntax: Syntax) {
  const lineCounter = new LineCounter();
  const document = parseDocument(lines.join('\n'), {
    lineCounter,
    schema: syntax === 'json' ? 'json' : 'core',
    // Its excerpts could show a secret, and its search for repeated keys is quadratic.
    prettyErrors: false,
    uniqueKeys: false,
  });
  return { document, lineAt: (offset: number) => lineCounter.linePos(offset).line };
}

/** YAML forbids tabs as indentation, but their meaning is plain in a file that uses nothing else. */
function withSpaces(lines: string[], syntax: Syntax, problems: Problems): string[] {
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

/** Reports each bare rule and quotes it in `lines`, so that the rest of the file can be checked. */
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
  if (code === 'MULTIPLE_DOCS') return 'A second document begins here. A jobs file has only one.';
  if (code === 'RESOURCE_EXHAUSTION') return 'The file is nested too deep to be read. Flatten it.';
  if (code === 'TAB_AS_INDENT') {
    return 'This line is indented with a tab, and others with spaces, so its depth is unclear. Use spaces.';
  }
  const invalid = `This is not valid ${syntax.toUpperCase()}: ${message.slice(0, 200).replace(/\.$/, '')}.`;
  if (/closing|end with/.test(message)) return `${invalid} Is the file cut off?`;
  return /indent|column/i.test(message) ? invalid : `${invalid} ${QUOTE_IT}`;
}
