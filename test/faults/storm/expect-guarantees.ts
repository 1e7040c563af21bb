import { expect } from 'vitest';
import { check } from '../checker/check.ts';
import { groupBy, workOf } from '../checker/journal.ts';
import { expectNoLeftovers } from './leftovers.ts';
import { FAULT_EVERY_MS, runStorm } from './run.ts';

const { STORM_SEED = 1, STORM_FAULTS = 14, STORM_SLOTS = 600, STORM_RUNS = 1000 } = process.env;
const SIZE = { seed: +STORM_SEED, faults: +STORM_FAULTS, slots: +STORM_SLOTS, runs: +STORM_RUNS };

export const STORM = `a storm of ${SIZE.faults} faults, with the seed ${SIZE.seed}`;
export const STORM_TIMEOUT = { timeout: 900_000 + 2 * SIZE.faults * FAULT_EVERY_MS };

/** Runs a storm, prints its counts and checks what happened. */
export async function expectGuaranteesThroughStorm(setting) {
  const result = await runStorm({ ...setting, ...SIZE });
  const { evidence, fleet } = result;
  const counts = countsOf(result);
  console.log(JSON.stringify(counts, undefined, 2));

  const violations = check(evidence);
  expect.soft(violations.slice(0, 50), `${violations.length} violations`).toEqual([]);
  const logs = fleet.workers.flatMap((worker) => worker.logs());
  expect.soft(logs.filter(({ level, err }) => level === 'raw' || err).slice(0, 10)).toEqual([]);
  expect.soft(counts.slots).toBeGreaterThan(SIZE.slots / 2);
  expect.soft(counts.runs).toBeGreaterThanOrEqual(SIZE.runs);
  // A system that recorded every slot as missed, or failed every run, would satisfy the checker.
  expect.soft(counts.slotOutcomes.succeeded).toBeGreaterThan(counts.slots / 3);
  expect.soft(counts.runOutcomes.succeeded).toBeGreaterThan(counts.runs * 0.9);
  if (!setting.release) {
    expect.soft(counts.pipelineOutcomes.succeeded).toBeGreaterThan(evidence.pipelines.length / 3);
    expect.soft(evidence.added.length).toBeGreaterThan(counts.children / 2);
  }
  const keysLeft = await expectNoLeftovers(setting.harness, setting.redis, fleet);
  console.log(JSON.stringify({ keysLeft }, undefined, 2));
}

function countsOf({ evidence, injected, groups, fleet, seconds }) {
  const { starts, faults, schedules, runs, pipelines } = evidence;
  const outcomeOf = ({ status, error } = {}) => [status, error?.code].filter(Boolean).join(' ');
  const records = schedules.flatMap(({ history }) => history);
  const released = new Set(fleet.workers.flatMap(({ pid, isReleased }) => (isReleased ? pid : [])));
  // A start that met a rate limit is repeated by design.
  const whole = starts.filter(({ how }) => how !== 'limited');
  const attempts = new Set(whole.map((start) => `${workOf(start)} ${start.attempt}`));
  return {
    seconds,
    faults: tally(injected, (kind) => kind),
    workers: fleet.workers.length,
    releasedWorkers: released.size,
    sparedByGrace: faults.flatMap(({ spared = [] }) => spared).length,
    schedules: schedules.length,
    slots: schedules.flatMap(({ slots }) => slots).length,
    slotOutcomes: tally(records, outcomeOf, ({ count = 1 }) => count),
    runs: runs.length,
    runOutcomes: tally(runs, ({ record }) => outcomeOf(record)),
    groups: tally(groups, ({ status }) => status),
    pipelineOutcomes: tally(pipelines, ({ record }) => outcomeOf(record)),
    children: new Set(starts.flatMap(({ parentId, runId }) => (parentId ? runId : []))).size,
    starts: tally(starts, ({ job }) => job),
    startsWithTenant: starts.filter(({ tenant }) => tenant).length,
    startsOnReleasedWorkers: starts.filter(({ pid }) => released.has(pid)).length,
    secondStarts: whole.length - attempts.size,
  };
}

function tally(items, keyOf, weigh = () => 1) {
  const sum = (own) => own.reduce((total, item) => total + weigh(item), 0);
  return Object.fromEntries([...groupBy(items, keyOf)].map(([key, own]) => [key, sum(own)]));
}
