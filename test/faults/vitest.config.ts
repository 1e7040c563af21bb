import { suite } from '../../vitest.config.ts';

const MAIN_TESTS = 'packages/{runner,producer}/test/**/*.test.ts';

function project(name: string, include: string, ...globalSetup: string[]) {
  const base = suite(include);
  return { ...base, test: { ...base.test, name, globalSetup } };
}

// Most of these tests wait for locks and timeouts, so several files share a core.
export default {
  root: suite().root,
  test: {
    maxWorkers: 3,
    projects: [
      project(
        'faults',
        'test/faults/*.test.ts',
        'test/support/redis-setup.ts',
        'test/faults/support/programs-setup.ts',
      ),
      project(
        'upgrade',
        'test/upgrade/*.test.ts',
        'test/support/redis-setup.ts',
        'test/faults/support/programs-setup.ts',
        'test/upgrade/support/build-release.ts',
      ),
      project('sentinel', MAIN_TESTS, 'test/faults/support/sentinel-setup.ts'),
      project('cluster', MAIN_TESTS, 'test/faults/support/cluster-setup.ts'),
    ],
  },
};
