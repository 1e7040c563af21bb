import { defineJob } from 'duly';
import { describe, expect, inject, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { cleanEnv } from '../support/fresh-clone.ts';
import { startProgram } from '../support/program.ts';

describe.each([
  ['npm pack', 'import', 'by-import.mjs'],
  ['npm pack', 'require', 'by-require.cjs'],
  ['git', 'import', 'by-import.mjs'],
  ['git', 'require', 'by-require.cjs'],
])('installed from %s and loaded by %s', (source, _, script) => {
  function start(scenario, { prefix } = setUp()) {
    const env = cleanEnv({ REDIS_URL: inject('redisUrl'), DULY_PREFIX: prefix });
    return startProgram(['node', script, scenario], { cwd: inject('installed')[source], env });
  }

  async function foundBy(program) {
    const [, json] = await program.says(/^found (.*)\n/m, 120_000);
    expect(await program.ended).toBe(0);
    return JSON.parse(json);
  }

  test('it runs a schedule, and the script exits by itself after stop and close', async () => {
    expect(await foundBy(start('schedule'))).toEqual([200, 400, 600]);
  });

  test('it runs isolated TypeScript jobs in a process and in a thread', async () => {
    expect(await foundBy(start('isolated'))).toEqual({
      process: { input: 'in', progress: 50, sameProcess: false, sameThread: false },
      thread: { input: 'in', progress: 50, sameProcess: true, sameThread: false },
    });
  });

  test('a handler that blocks the event loop past its lock keeps its run', async () => {
    const kit = setUp();
    // This outlasts the default lock of 9 s. With a shorter lock, a busy machine would have no time
    // to start the thread that renews it.
    const run = await kit.producer.enqueue('block', 15_000);
    const program = start('blocking', kit);
    await program.says(/^blocking$/m);
    const rival = defineJob({ name: 'block', run: () => 'the rival' });
    await kit.work([rival], { lockDuration: '1s' });

    expect(await run.result()).toBe('the blocked worker');
    expect(await foundBy(program)).toBe(true);
  });

  test("the board serves its pages' scripts and style sheets, Bull Board's, and the API", async () => {
    expect(await foundBy(start('board'))).toEqual({
      '/ js': true,
      '/ css': true,
      '/queues js': true,
      '/queues css': true,
      api: { items: [] },
    });
  });

  test('duly/testing runs a job', async () => {
    expect(await foundBy(start('testing'))).toMatchObject({ result: 42, enqueued: [] });
  });

  test('only duly/board loads Express', async () => {
    expect(await foundBy(start('loaded'))).toEqual({
      without: [],
      with: ['express', '@bull-board'],
    });
  });
});
