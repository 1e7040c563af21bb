// `pnpm check:surface`: builds the package, and compares its public names with docs/surface.md.
// `pnpm surface` regenerates that page.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'tsdown';
import configs from '../tsdown.config.ts';
import { type Declared, readDeclarations } from './surface/declarations.ts';
import { commandLines, routeLines, variableLines } from './surface/listings.ts';
import { ROOT } from './workspace.ts';

const PAGE = join(ROOT, 'docs/surface.md');
const INTRO = `# The public surface

Every name that a release must keep working. \`pnpm surface\` writes this page, and
\`pnpm check:surface\` fails when it differs from the build. The types' doc comments say what each
name does. Besides the routes below, the board serves \`/\`, \`/queues\`, \`/api/openapi.json\`,
\`/metrics\` and \`/healthz\`. The options of jobs files are in [the schema](../jobs.schema.json).`;

const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const modules = Object.entries<{ import?: string }>(exports).flatMap(([path, target]) =>
  target.import ? [[join('duly', path), basename(target.import, '.mjs')] as const] : [],
);

async function declarationsOfBuild(): Promise<Declared[]> {
  // The build goes inside the project, so that its declarations can resolve their imports.
  mkdirSync(join(ROOT, '.duly'), { recursive: true });
  const outDir = mkdtempSync(join(ROOT, '.duly/surface-'));
  try {
    const esm = configs.find(({ format }) => format === 'esm');
    await build({ ...esm, config: false, cwd: ROOT, outDir, logLevel: 'warn' });
    const files = modules.map(([entry, name]) => [entry, join(outDir, `${name}.d.mts`)]);
    return readDeclarations(Object.fromEntries(files));
  } finally {
    rmSync(outDir, { recursive: true, force: true });
  }
}

const declared = await declarationsOfBuild();
const texts = (keep: (entries: string[]) => boolean) =>
  declared.filter(({ entries }) => keep(entries)).map(({ text }) => text);
const sections = {
  ...Object.fromEntries(modules.map(([entry]) => [entry, texts((all) => all.includes(entry))])),
  'Types that those are built from, which are not exported': texts((all) => all.length === 0),
  'The command': commandLines(),
  'The API': routeLines(),
  'Environment variables': variableLines(),
};
const report = Object.entries(sections).map(
  ([title, lines]) => `## ${title}\n\n\`\`\`text\n${lines.join('\n')}\n\`\`\``,
);
const text = `${[INTRO, ...report].join('\n\n')}\n`;

const problems = declared
  .flatMap(({ undocumented }) => undocumented)
  .map((name) => `${name} has no doc comment.`);
if (process.argv.includes('--write')) writeFileSync(PAGE, text);
else if (readFileSync(PAGE, 'utf8') !== text) {
  spawnSync('diff', ['-u', PAGE, '-'], { input: text, stdio: ['pipe', 'inherit', 'inherit'] });
  problems.push(
    'docs/surface.md differs from the build. If the change is intended, run `pnpm surface`.',
  );
}
for (const problem of problems) console.error(problem);
console.log(`Checked ${declared.length} public names: ${problems.length} problems.`);
if (problems.length > 0) process.exitCode = 1;
