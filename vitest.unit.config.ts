import { defineConfig } from 'vitest/config';

/**
 * Runs the tests of the package in the current directory, with no Redis and no aliases. A test can
 * then import only the packages that its package.json lists, so turbo knows what can affect it.
 */
export default defineConfig({
  test: { include: ['test/**/*.test.ts'], isolate: false, testTimeout: 300_000, unstubEnvs: true },
});
