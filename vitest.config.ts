import { fileURLToPath } from 'node:url';
import { defineConfig, mergeConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

/**
 * Configures a test suite with its own Redis. The slower suites call this from their own configs.
 */
export function suite(...include: string[]) {
  return defineConfig({
    root,
    // These repeat the paths of tsconfig.base.json, which Vite does not apply to tests.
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
      // The concurrent tests spend most of their time waiting for a grace period to pass.
      maxConcurrency: 20,
      expect: { poll: { timeout: 60_000, interval: 25 } },
    },
  });
}

export default mergeConfig(
  suite('{apps,packages,examples}/*/test/**/*.test.ts', 'test/*.test.ts'),
  {
    // Reloading the workspace for each file would take longer than the tests, which mostly wait.
    test: { isolate: false, maxWorkers: 3, unstubEnvs: true },
  },
);
