// Gives inputs to one parser, and reports on stdout before and after each. See `fuzz` in run.ts.
import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { Worker } from 'node:worker_threads';
import { DulyError } from '@duly/errors';
import { hash } from '@duly/recurrence';
import fc from 'fast-check';

const { file, name, seed, count, first, cpuMs, folder } = JSON.parse(process.argv[2]);
const { inputs, fixedInputs = [], parse } = (await import(`./${file}.ts`))[name];

// A parser that hangs blocks this thread, so another thread watches how much CPU time it has used.
const progress = new Int32Array(new SharedArrayBuffer(4));
const WATCHDOG = `
  const { progress, cpuMs } = require('node:worker_threads').workerData;
  const usedMs = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1000;
  let watched, startMs;
  setInterval(() => {
    const current = Atomics.load(progress, 0);
    if (current !== watched) [watched, startMs] = [current, usedMs()];
    else if (usedMs() - startMs > cpuMs) process.kill(process.pid, 'SIGKILL');
  }, 50);`;
new Worker(WATCHDOG, { eval: true, execArgv: [], workerData: { progress, cpuMs } }).unref();

const report = (fields) => writeSync(1, `${JSON.stringify(fields)}\n`);

for (let index = first; index < fixedInputs.length + count; index++) {
  Atomics.add(progress, 0, 1);
  // Each input has a seed of its own, so that it can be repeated alone.
  const inputSeed = index < fixedInputs.length ? undefined : seed + index - fixedInputs.length;
  const [input] =
    inputSeed === undefined
      ? [fixedInputs[index]]
      : fc.sample(inputs, { seed: hash(String(inputSeed)), numRuns: 1, unbiased: true });
  report({ index, seed: inputSeed, input: inspect(input, { maxStringLength: 400 }) });
  try {
    await parse(input, folder);
    report({ outcome: 'accepted' });
  } catch (error) {
    if (error instanceof DulyError) report({ outcome: 'refused' });
    else report({ fault: `threw ${String(error?.stack ?? error).slice(0, 1000)}` });
  }
}
