// Loads each kind of module three times, and edits the file that it imports before each load.
import { mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadJobsFile } from '@duly/config';

for (const extension of ['.ts', '.js']) {
  for (const type of ['commonjs', 'module']) {
    const folder = realpathSync(mkdtempSync(join(process.argv[2], 'module-')));
    const [main, imported] = ['jobs', 'name'].map((name) => join(folder, name + extension));
    const requires = extension === '.js' && type === 'commonjs';
    const exporting = requires ? 'exports.' : 'export const ';
    const importing = requires
      ? "const { name } = require('./name.js')"
      : `import { name } from './name${extension}'`;
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ type }));
    writeFileSync(main, `${importing}; ${exporting}jobs = [{ name, run() {} }];`);

    const watched = new Set();
    const names = [];
    for (const [round, value] of ["'1'", '(', "'3'"].entries()) {
      writeFileSync(imported, `${exporting}name = ${value};`);
      const options = { fresh: round > 0, onFile: (path) => watched.add(path) };
      names.push(
        await loadJobsFile(main, options).then(
          ({ jobs }) => jobs[0].name,
          () => 'refused',
        ),
      );
    }
    const seen = watched.has(imported) ? 'watched' : 'not watched';
    console.log(`${extension} in ${type}: ${names.join(' ')}, ${seen}`);
  }
}
