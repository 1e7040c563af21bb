import { test } from 'vitest';
import { expectGuaranteesThroughStorm, STORM, STORM_TIMEOUT } from './storm/expect-guarantees.ts';
import { SERVERS } from './storm/servers.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';

test.for(['Sentinel', 'Cluster'])(
  `on %s, the guarantees hold through ${STORM}`,
  STORM_TIMEOUT,
  async (kind) => {
    const redis = await stopAfterTest(SERVERS[kind]());
    await expectGuaranteesThroughStorm({ harness: setUpHarness(redis.url), redis });
  },
);
