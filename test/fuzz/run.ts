import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { folderWith } from '../support/program.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MAX_FAULTS = 10;

/**
 * Gives a parser its `fixedInputs` and then `count` generated ones, in a child process with a cap on
 * its heap and on the CPU time of each input. `name` is an export of `file`, in this folder. If an
 * input ends the process, a new process continues with the next input.
 */
export async function fuzz(file, name, { seed, count, cpuMs = 10_000, heapMb = 512 }) {
  const folder = folderWith({});
  const result = { accepted: 0, refused: 0, faults: [] };
  for (let first = 0; result.faults.length < MAX_FAULTS; ) {
    const task = { file, name, seed, count, first, cpuMs, folder };
    const { reports, code, signal, stderr } = await runChild(task, heapMb);
    let current: { index: number } | undefined;
    for (const report of reports) {
      if (report.outcome) result[report.outcome]++;
      if (report.fault) result.faults.push({ ...current, ...report });
      current = 'index' in report ? report : undefined;
    }
    if (code === 0) break;
    if (!current) throw new Error(`The fuzzer failed outside a parser: ${signal} ${stderr}`);
    let fault = `ended the process with ${signal ?? code}`;
    if (signal === 'SIGKILL') fault = `used more than ${cpuMs} ms of CPU time`;
    if (/out of memory/.test(stderr)) fault = `used more than ${heapMb} MB of heap`;
    result.faults.push({ ...current, fault });
    first = current.index + 1;
  }
  return result;
}

async function runChild(task, heapMb) {
  // A write to a file is complete when it returns, so the last report survives the process.
  const path = join(task.folder, 'reports');
  const output = openSync(path, 'w');
  const flags = [`--max-old-space-size=${heapMb}`, '--import', 'tsx'];
  const child = spawn(process.execPath, [...flags, 'test/fuzz/child.ts', JSON.stringify(task)], {
    cwd: ROOT,
    stdio: ['ignore', output, 'pipe'],
  });
  closeSync(output);
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  const [code, signal] = await once(child, 'close');
  const lines = readFileSync(path, 'utf8').split('\n').slice(0, -1);
  return { reports: lines.map((line) => JSON.parse(line)), code, signal, stderr };
}
