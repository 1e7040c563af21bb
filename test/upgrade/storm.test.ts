import { inject, test } from 'vitest';
import {
  expectGuaranteesThroughStorm,
  STORM,
  STORM_TIMEOUT,
} from '../faults/storm/expect-guarantees.ts';
import { SERVERS } from '../faults/storm/servers.ts';
import { setUpHarness, stopAfterTest } from '../faults/support/harness.ts';
import { setUpWithRelease } from './support/release.ts';

test(
  `while released workers join and leave, the release's guarantees hold through ${STORM}`,
  STORM_TIMEOUT,
  async (t) => {
    const redis = await stopAfterTest(SERVERS['one Redis']());
    const { old, ...harness } = setUpWithRelease(t, setUpHarness(redis.url));
    const release = { producer: old.producer, program: inject('releasedWorkerProgram') };
    await expectGuaranteesThroughStorm({ harness, redis, release });
  },
);
