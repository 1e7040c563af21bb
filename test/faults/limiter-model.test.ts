import { expect, inject, test } from 'vitest';
import { limiterKeys } from '../support/keys.ts';
import { startCluster } from './support/cluster.ts';
import { setUpHarness, stopAfterTest } from './support/harness.ts';
import { LimiterModel, SCOPES, stepsOf } from './support/limiter-model.ts';

const SEED = Number(process.env.SEED ?? 1);
const STEPS = Number(process.env.MODEL_STEPS ?? 80);

test.for([
  ['one Redis', SEED],
  ['one Redis', SEED + 1],
  ['Cluster', SEED + 2],
])('on %s, limits hold together with pauses, cancels and faults (seed %i)', async ([on, seed]) => {
  const url = on === 'Cluster' ? (await stopAfterTest(startCluster())).url : inject('redisUrl');
  const harness = setUpHarness(url);
  const model = new LimiterModel(harness);
  expect(await model.play(stepsOf(seed, STEPS))).toEqual([]);
  expect(harness.starts().length).toBeGreaterThan(STEPS / 2);

  for (const scope of SCOPES) await model.setLimits({ scope, limits: {} });
  await expect.poll(() => limiterKeys(harness)).toEqual([]);
});
