import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { TENANTS } from '../program/jobs.ts';
import { excuseFaultedWorkers, FAULTS } from './faults.ts';
import { startFleet } from './fleet.ts';
import { seeded } from './random.ts';
import { recordReader } from './records.ts';
import { isRedisError } from './retry.ts';
import { bulkRuns, variedRuns } from './runs.ts';
import { startSchedules } from './schedules.ts';

export const FAULT_EVERY_MS = 1700;
const DRAIN_MS = 240_000;
/** Bulk enqueueing waits while this many runs are open, so that a slow machine can keep up. */
const MAX_OPEN_RUNS = 20_000;

/**
 * Injects random faults under load, until it has reached the given numbers of faults, slots and runs.
 * The seed determines the faults' kinds, order and durations. `release` has a producer and the worker
 * program of the released version. With it, the storm uses only the features of that version.
 */
export async function runStorm({ harness, redis, release, seed, faults, slots, runs }) {
  const random = seeded(seed);
  const fleet = await startFleet(harness, redis, { releasedProgram: release?.program, random });
  const seconds = (faults * FAULT_EVERY_MS) / 1000;
  const began = performance.now();
  const elapsed = () => (performance.now() - began) / 1000;
  const storm = {
    ...{ harness, redis, fleet, slots, seconds, groups: [], openLimitPeriods: new Map() },
    hasReleasedWorkers: release !== undefined,
    producers: release ? [harness.producer, release.producer] : [harness.producer],
    secondsLeft: () => seconds - elapsed(),
  };
  for (const [name, settings] of release ? [] : Object.entries(TENANTS))
    await harness.producer.tenants.set(name, settings);

  const records = recordReader(storm);
  const schedules = await startSchedules(storm, random.fork());
  const enqueueBulk = bulkRuns(storm, random.fork());
  const enqueuing = [
    repeat(80, variedRuns(storm, random.fork())),
    repeat(50, async () => {
      const wanted = Math.ceil(runs * Math.min(elapsed() / seconds, 1)) - records.runCount();
      if (wanted > 0 && records.openRunCount() < MAX_OPEN_RUNS) await enqueueBulk(wanted);
    }),
  ];
  let isEnding = false;
  const reading = [
    repeat(2000, records.readRuns),
    repeat(500, records.readChildrenAdded),
    repeat(500, async () => {
      const ended = await records.readSchedules();
      if (!isEnding) await Promise.all(ended.map(schedules.replace));
    }),
  ];
  /** Rejects as soon as a loop has failed. */
  const watched = (work) =>
    Promise.race([work, ...[...enqueuing, ...reading].map(({ failure }) => failure)]);

  const injected = await watched(injectFaults(storm, faults, random));
  const isLoadDone = () => records.runCount() >= runs && schedules.plannedSlots() >= slots;
  await watched(waitUntil(isLoadDone, DRAIN_MS + seconds * 500));
  isEnding = true;
  for (const loop of enqueuing) await loop.stop();
  await watched(waitUntil(() => records.openRunCount() + harness.planned.length === 0, DRAIN_MS));
  for (const loop of reading) await loop.stop();
  await records.readRuns({ isLastCall: true });
  await records.readSchedules({ isLastCall: true });
  await records.readChildrenAdded();
  const groups = [];
  for (const group of storm.groups) groups.push(await group.wait({ timeout: '1m' }));

  excuseFaultedWorkers(harness.faults);
  const { limitPeriods } = harness;
  const evidence = {
    ...records.read,
    starts: harness.starts(),
    faults: harness.faults,
    limitPeriods,
  };
  return { evidence, injected, groups, fleet, seconds: Math.round(elapsed()) };
}

/** Returns the kinds of the faults, once they have all ended. */
async function injectFaults(storm, count, random) {
  const kinds = Object.keys(FAULTS).filter(
    (kind) =>
      (kind !== 'failover' || storm.redis.failOver) &&
      (kind !== 'moved job' || !storm.hasReleasedWorkers),
  );
  const lastOf = new Map();
  function inTurn(target, inject) {
    lastOf.set(target, Promise.resolve(lastOf.get(target)).then(inject));
    return lastOf.get(target);
  }

  const [injected, ends] = [[], []];
  let hasFailed = false;
  // Kinds are drawn without replacement, and at first once each, so that a short storm has them all.
  const unused = [...kinds];
  while (injected.length < count && !hasFailed) {
    await sleep(FAULT_EVERY_MS * (0.5 + random.fraction()));
    if (unused.length === 0)
      unused.push(...kinds.flatMap((kind) => Array(FAULTS[kind].weight).fill(kind)));
    const [kind] = unused.splice(random.below(unused.length), 1);
    const { target, inject } = FAULTS[kind];
    const host = random.pick(storm.fleet.hosts);
    const context = { ...storm, host, inTurn, random: random.fork() };
    const end = inTurn(target === 'host' ? host : target, () => inject(context));
    end.catch(() => {
      hasFailed = true;
    });
    ends.push(end);
    injected.push(kind);
  }
  await Promise.all(ends);
  return injected;
}

/** Repeats a step with a pause between, and ignores that it fails while Redis is away. */
function repeat(pauseMs: number, step) {
  let isRunning = true;
  const running = (async () => {
    while (isRunning) {
      await step().catch((error) => {
        if (!isRedisError(error)) throw error;
      });
      await sleep(pauseMs);
    }
  })();
  const stop = () => {
    isRunning = false;
    return running;
  };
  onTestFinished(() => stop().catch(() => {}));
  return { stop, failure: new Promise((_, reject) => running.catch(reject)) };
}

/** Also returns at the timeout. The checker then reports what is missing. */
async function waitUntil(holds, timeout: number) {
  const deadline = performance.now() + timeout;
  while (!holds() && performance.now() < deadline) await sleep(100);
}
