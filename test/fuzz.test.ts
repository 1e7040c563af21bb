import { expect, test } from 'vitest';
import { fuzz } from './fuzz/run.ts';

const { FUZZ_SEED = 1, FUZZ_INPUTS } = process.env;

test.for([
  ['when', 'timings', 1000],
  ['options', 'timings', 500],
  ['durations', 'timings', 500],
  ['dates', 'timings', 500],
  ['crontabs', 'files', 400],
  ['jobsFiles', 'files', 150],
  ['urls', 'short-texts', 500],
  ['passwords', 'short-texts', 500],
  ['runIds', 'short-texts', 300],
  ['cursors', 'short-texts', 300],
  ['retryAfter', 'short-texts', 300],
])(
  'each input for %s gives a value or a DulyError, within the caps on time and memory',
  FUZZ_INPUTS ? { timeout: 0 } : {},
  async ([name, file, usualCount]) => {
    const count = Number(FUZZ_INPUTS ?? usualCount);
    const { accepted, refused, faults } = await fuzz(file, name, {
      seed: Number(FUZZ_SEED),
      count,
    });
    expect(faults).toEqual([]);
    expect(accepted + refused).toBeGreaterThanOrEqual(count);
    // Inputs that are nearly all refused would test only the first check.
    if (count >= usualCount) expect(accepted).toBeGreaterThan(count / 20);
  },
);

test('the fuzzer reports each kind of fault with its input, and continues after it', async () => {
  const [hung, rest] = await Promise.all([
    fuzz('faulty', 'hanging', { seed: 7, count: 1, cpuMs: 1000 }),
    fuzz('faulty', 'crashing', { seed: 7, count: 0, heapMb: 128 }),
  ]);
  expect(hung.faults).toMatchObject([{ seed: 7, fault: 'used more than 1000 ms of CPU time' }]);
  expect(rest).toMatchObject({
    accepted: 1,
    refused: 1,
    faults: [
      { input: "'allocates'", fault: 'used more than 128 MB of heap' },
      { input: "'throws'", fault: expect.stringMatching(/^threw SyntaxError/) },
      { input: "'waits'", fault: expect.stringMatching(/^ended the process/) },
    ],
  });
});
