import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { check } from './checker/check.ts';
import { buildProgram } from './support/build.ts';
import { setUpScene } from './support/scene.ts';

// The checker is only worth something if it fails. Each case builds workers from source in which
// one safeguard is taken out, and gives them work that needs it.

const enqueueMany = (scene, count, ...call) =>
  Promise.all(Array.from({ length: count }, () => scene.enqueue(...call)));

const CASES = {
  'a commit applies only to the state that it read': {
    damage: {
      file: 'packages/store/src/schedules/commit.ts',
      from: /#conflicts > 0 then return \{ format, conflicts \}/,
      to: 'true then conflicts = {}',
    },
    finds: /^(two runs|two outcomes|no outcome|false record|lost):/,
    async work(scene, start) {
      const proxy = await scene.proxy();
      await Promise.all([start({ ticker: false }), start({ url: proxy.url, role: 'ticker' })]);
      proxy.delay(300);
      for (const id of 'abcd')
        await scene.schedule(id, { every: 100, count: 50, input: { ms: 150 } });
    },
  },
  'slots that make no run are recorded': {
    damage: {
      file: 'packages/producer/src/decide/owed.ts',
      from: /draft\.outcomes\.push\(outcome\)/,
      to: '',
    },
    finds: /^no outcome:/,
    async work(scene, start) {
      await start();
      await scene.schedule('a', { every: 200, count: 20, input: { ms: 500 } });
    },
  },
  'a slot waits for the run before it': {
    damage: {
      file: 'packages/producer/src/decide/tickets.ts',
      from: /: draft\.busy/,
      to: ': false',
    },
    finds: /^overlap:/,
    async work(scene, start) {
      await start();
      await scene.schedule('a', { every: 200, count: 10, missed: 'all', input: { ms: 1500 } });
    },
  },
  'a full gate lets no run through': {
    damage: {
      file: 'packages/store/src/control/gate-script.ts',
      from: /redis\.call\('SCARD', holders\(gate\)\)/,
      to: '0',
    },
    finds: /^limit:/,
    async work(scene, start) {
      await start();
      await enqueueMany(scene, 6, 'limited', { ms: 1500 });
    },
  },
  "Redis's clock says what is due": {
    damage: { file: 'packages/runner/src/books/early.ts', from: /left <= 0/, to: 'true' },
    finds: /^early:/,
    async work(scene, start) {
      await start({ skew: 60_000 });
      await scene.enqueue('plain', {}, { delay: '30s' });
    },
  },
  'locks are renewed': {
    damage: { file: 'packages/runner/src/locks.ts', from: /runs\.length === 0/, to: 'true' },
    finds: /^second start:/,
    async work(scene, start) {
      await start({ lockDuration: 1000 });
      await scene.enqueue('plain', { ms: 600_000 });
      await scene.started({}, 2);
    },
    patience: 100,
  },
  "a dead worker's runs are put back": {
    damage: {
      file: 'packages/runner/src/locks.ts',
      from: /await consumer\.recoverStalled\(\)/,
      to: '',
    },
    finds: /^not ended:/,
    async work(scene, start) {
      const worker = await start({ lockDuration: 500 });
      await scene.enqueue('plain', { ms: 2000 });
      await scene.started();
      await worker.kill();
      await start({ lockDuration: 500 });
    },
    patience: 6000,
  },
};

describe('the checker fails without the safeguard that', () => {
  test.for(Object.keys(CASES))('%s', async (name) => {
    const { damage, finds, work, patience = 30_000 } = CASES[name];
    const scene = setUpScene();
    const program = await buildProgram('worker', join(inject('buildFolder'), scene.prefix), damage);
    await work(scene, (settings) => scene.worker({ program, ...settings }));
    expect(check(await scene.settle(patience))).toContainEqual(expect.stringMatching(finds));
  });
});
