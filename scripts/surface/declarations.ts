import ts from 'typescript';

/** A name that users import, or that such a name's type refers to. */
export interface Declared {
  name: string;
  /** The entry points that export it. */
  entries: string[];
  /** Its declaration, without comments. */
  text: string;
  /** The name itself and each of its members, if they have no doc comment. */
  undocumented: string[];
}

const printer = ts.createPrinter({ removeComments: true });

/** Reads the built declaration files. `files` maps each entry point to its file. */
export function readDeclarations(files: Record<string, string>): Declared[] {
  const program = ts.createProgram(Object.values(files), {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
  });
  const checker = program.getTypeChecker();
  const resolved = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (node: ts.Node) =>
    !program.isSourceFileFromExternalLibrary(node.getSourceFile()) &&
    !program.isSourceFileDefaultLibrary(node.getSourceFile()) &&
    ts.isSourceFile(statementOf(node).parent ?? node);

  const found = new Map<ts.Symbol, { name: string; entries: string[] }>();
  for (const [entry, file] of Object.entries(files)) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile);
    for (const symbol of checker.getExportsOfModule(module as ts.Symbol)) {
      const entries = found.get(resolved(symbol))?.entries ?? [];
      found.set(resolved(symbol), { name: symbol.name, entries: [...entries, entry] });
    }
  }
  function follow(node: ts.Node): void {
    const named = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    const symbol = named && resolved(named);
    if (symbol?.declarations?.some(isOurs) && !found.has(symbol)) {
      found.set(symbol, { name: withoutSuffix(symbol.name), entries: [] });
    }
    ts.forEachChild(node, follow);
  }
  // A Map's iterator also visits the symbols that `follow` adds during the loop.
  for (const symbol of found.keys()) symbol.declarations?.forEach(follow);

  return [...found]
    .map(([{ declarations = [] }, { name, entries }]) => ({
      name,
      entries,
      text: declarations.map(print).join('\n'),
      undocumented: [
        ...(entries.length === 0 || declarations.some(hasComment) ? [] : [name]),
        ...undocumentedMembers(declarations).map((member) => `${name}.${member}`),
      ],
    }))
    .sort((a, b) => a.name.localeCompare(b.name, 'en') || a.text.localeCompare(b.text, 'en'));
}

function statementOf(node: ts.Node): ts.Node {
  return ts.isVariableDeclaration(node) ? node.parent.parent : node;
}

/** The bundler adds `$1` to duplicate names, in an order that any new import can change. */
function withoutSuffix(text: string): string {
  return text.replace(/(?<=\w)\$\d+\b/g, '');
}

function print(node: ts.Node): string {
  const text = printer.printNode(ts.EmitHint.Unspecified, statementOf(node), node.getSourceFile());
  return withoutSuffix(text)
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ *#private;\n/m, '')
    .replaceAll('    ', '  ');
}

function hasComment(node: ts.Node): boolean {
  // The bundler may put a comment at the end of the previous line, where TypeScript ignores it.
  const statement = statementOf(node);
  return statement.getFullText().slice(0, statement.getLeadingTriviaWidth()).includes('/**');
}

/** A doc comment on one overload counts for all the overloads of that name. */
function undocumentedMembers(declarations: ts.Declaration[]): string[] {
  const members = declarations
    .flatMap((node): readonly ts.NamedDeclaration[] =>
      ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node) ? node.members : [],
    )
    .filter(({ name }) => name && (ts.isIdentifier(name) || ts.isStringLiteral(name)));
  const names = (list: typeof members) => new Set(list.map(({ name }) => name?.getText() ?? ''));
  const documented = names(members.filter(hasComment));
  return [...names(members)].filter((name) => !documented.has(name));
}
