import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../workspace.ts';
import type { Page } from './page.ts';

/**
 * Reports the type errors in the pages' code blocks. Each block is a separate module. A block that
 * begins with a comment such as `// jobs.ts` gets that name, so the page's other blocks can import
 * it.
 */
export function codeProblems(pages: Map<string, Page>): string[] {
  const modules = new Map<string, { path: string; code: string; line: number }>();
  for (const [path, { blocks }] of pages) {
    for (const block of blocks) {
      const name = /^\/\/ ([\w-]+\.ts)\b/.exec(block.code)?.[1];
      const isFree = name && !modules.has(join(ROOT, path, name));
      modules.set(join(ROOT, path, isFree ? name : `line-${block.line}.ts`), { path, ...block });
    }
  }

  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.base.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  options.moduleDetection = ts.ModuleDetectionKind.Force;
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => modules.get(file)?.code ?? ts.sys.readFile(file);
  host.fileExists = (file) => modules.has(file) || ts.sys.fileExists(file);
  host.directoryExists = undefined;
  const program = ts.createProgram([...modules.keys()], options, host);

  return [...modules].flatMap(([name, { path, line }]) => {
    const file = program.getSourceFile(name) as ts.SourceFile;
    const found = [program.getSyntacticDiagnostics(file), program.getSemanticDiagnostics(file)];
    return found.flat().map(({ start = 0, messageText }) => {
      const at = line + file.getLineAndCharacterOfPosition(start).line;
      return `${path}:${at} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
  });
}
