// `pnpm layers`: checks that the imports of every source file point down the list of layers.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import ts from 'typescript';
import { layerFaults } from './layers.ts';
import { ROOT } from './workspace.ts';

const files = ts.sys.readDirectory(
  ROOT,
  ['.ts', '.tsx'],
  [],
  ['src', 'apps/*/src', 'packages/*/src'],
);
const faults = files.flatMap((file) =>
  layerFaults(relative(ROOT, file), readFileSync(file, 'utf8')),
);

for (const fault of faults) console.error(fault);
console.log(`Checked the imports of ${files.length} files: ${faults.length} faults.`);
if (faults.length > 0 || files.length === 0) process.exitCode = 1;
