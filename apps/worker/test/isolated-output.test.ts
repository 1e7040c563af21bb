import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { folderWith, ROOT, startProgram } from '../../../test/support/program.ts';

const LINES = 5000;
const MODULE = `
const endings = {
  returns() {},
  throws() { throw new Error('no'); },
  exits: () => process.exit(3),
  spins() { for (;;); },
};
export const jobs = ['process', 'thread'].map((mode) => ({
  name: mode,
  isolate: { file: import.meta.url, in: mode },
  retry: { attempts: 1 },
  run(ending, ctx) {
    for (let n = 0; n < ${LINES}; n++) console.log(ending, n, 'é'.repeat(40));
    process.stdout.write(ending + ' ' + 'x'.repeat(1e6) + '\\n');
    for (let n = 0; n < 3; n++) console.error(ending, n);
    ctx.progress(100);
    return endings[ending]();
  },
}));`;
const ENDINGS = { throws: 'failed', exits: 'failed', spins: 'cancelled', returns: 'succeeded' };

test.each(['process', 'thread'])(
  'all the console output of a handler in a %s is written, however the handler ends',
  async (mode) => {
    const { producer, redis, prefix } = setUp();
    const file = join(folderWith({ 'jobs.mjs': MODULE }), 'jobs.mjs');
    // The worker's stdout is a pipe, which holds far less than the handlers write.
    const main = join(ROOT, 'apps/worker/src/main.ts');
    const worker = startProgram([process.execPath, '--import', 'tsx', main, file], {
      env: { REDIS_URL: redis, DULY_PREFIX: prefix, DULY_LOG_LEVEL: 'silent' },
    });
    for (const [ending, status] of Object.entries(ENDINGS)) {
      const run = await producer.enqueue(mode, ending);
      if (ending === 'spins') {
        await expect.poll(async () => (await run.get()).progress).toBe(100);
        await run.cancel();
      }
      expect((await run.wait()).status).toBe(status);
    }
    worker.signal('SIGTERM');
    expect(await worker.ended).toBe(0);

    for (const ending of Object.keys(ENDINGS)) {
      // The two streams are read concurrently, so a line of stderr may split a line of stdout.
      const stderr = new RegExp(`${ending} \\d\n`, 'g');
      await expect.poll(() => worker.output().match(stderr)?.length).toBe(3);
    }
    const stdout = () => worker.output().replace(/(throws|exits|spins|returns) \d\n/g, '');
    const expected = Object.keys(ENDINGS).flatMap((ending) => [
      ...Array.from({ length: LINES }, (_, n) => `${ending} ${n} ${'é'.repeat(40)}\n`),
      `${ending} ${'x'.repeat(1e6)}\n`,
    ]);
    await expect.poll(() => stdout().length).toBe(expected.join('').length);
    expect(stdout() === expected.join('')).toBe(true);
  },
);
