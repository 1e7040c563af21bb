#!/usr/bin/env node
import { runCli } from './run-cli.ts';

const code = await runCli(process.argv.slice(2));
// A jobs module may have left connections open, so the exit is forced, once the output has gone.
for (const stream of [process.stdout, process.stderr]) {
  await new Promise((resolve) => stream.write('', resolve));
}
process.exit(code);
