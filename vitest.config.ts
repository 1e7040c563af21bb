import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { tsconfigPaths: true },
  test: {
    include: ['{apps,packages,examples}/*/test/**/*.test.ts', 'test/*.test.ts'],
    // Tests wait for conditions, so these limits only end a test that is stuck.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
});
