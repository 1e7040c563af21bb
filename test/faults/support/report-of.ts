import { expect } from 'vitest';
import { startProgram } from '../../support/program.ts';

/** Runs a file of test/faults/program until it exits by itself, and returns the JSON it prints. */
export async function reportOf(name: string, settings: object, flags: string[]) {
  const file = `test/faults/program/${name}.ts`;
  const node = [process.execPath, ...flags, '--import', 'tsx'];
  const program = startProgram([...node, file, JSON.stringify(settings)]);
  const code = await program.ended;
  expect({ code, output: program.output() }).toEqual({
    code: 0,
    output: expect.stringMatching(/^\[.*\]\n$/),
  });
  return JSON.parse(program.output());
}
