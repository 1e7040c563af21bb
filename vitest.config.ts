import { fileURLToPath } from 'node:url';
import { defineConfig, mergeConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

/** A suite of tests with a Redis of its own. The slower suites have configs that call this. */
export function suite(...include: string[]) {
  return defineConfig({
    root,
    // The paths of tsconfig.base.json, which Vite would not apply to tests.
    resolve: {
      alias: [
        { find: /^duly$/, replacement: `${root}src/index.ts` },
        { find: /^duly\/(.+)$/, replacement: `${root}src/$1.ts` },
        { find: /^@duly\/(board|worker)$/, replacement: `${root}apps/$1/src/index.ts` },
        { find: /^@duly\/(.+)$/, replacement: `${root}packages/$1/src/index.ts` },
      ],
    },
    test: {
      include,
      globalSetup: ['test/support/redis-setup.ts'],
      // Tests wait for conditions, so these limits only end a test that is stuck.
      testTimeout: 300_000,
      hookTimeout: 120_000,
      expect: { poll: { timeout: 60_000, interval: 25 } },
    },
  });
}

export default mergeConfig(
  suite('{apps,packages,examples}/*/test/**/*.test.ts', 'test/*.test.ts'),
  {
    // Loading the workspace anew for each file would take longer than the tests, which mostly wait.
    test: { isolate: false, maxWorkers: 3, unstubEnvs: true },
  },
);
