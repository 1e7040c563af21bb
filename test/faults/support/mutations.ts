import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { ROOT } from '../../support/program.ts';
import { check } from '../checker/check.ts';
import { buildProgram } from './build.ts';
import { setUpHarness } from './harness.ts';
import { withoutSafeguard } from './safeguard.ts';

/**
 * Declares mutation tests of the checker. Each case builds workers with one safeguard disabled,
 * gives them work that needs the safeguard, and expects the checker to report a violation.
 * In the source, a `safeguard: NAME` comment marks the statement to disable.
 */
export function describeMutations(cases) {
  describe('the checker fails without the safeguard that', () => {
    test.for(Object.keys(cases))('%s', async (name) => {
      const { safeguard, mutation, finds, work, timeout = 30_000, setUp } = cases[name];
      const harness = await (setUp ?? setUpHarness)();
      const mutant = withoutSafeguard(ROOT, safeguard, mutation);
      const folder = join(inject('buildFolder'), harness.prefix);
      const program = await buildProgram('worker', folder, mutant);
      await work(harness, (settings) => harness.worker({ program, ...settings }));
      const violations = check(await harness.waitForEvidence(timeout));
      expect(violations).toContainEqual(expect.stringMatching(finds));
    });
  });
}
