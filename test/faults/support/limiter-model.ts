import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import { check } from '../checker/check.ts';
import { faultDuring } from '../checker/faults.ts';
import { checkConcurrency } from '../checker/starts.ts';
import { NEW_JOBS } from '../program/jobs.ts';

// Plays a random sequence of calls and faults against real workers, and keeps a model of what was
// asked for. The handlers' journal must then show that every limit and pause was obeyed, and that
// no run was held up by runs that could not start.

const QUEUES = ['a', 'b'];
const TENANT_SCOPES = [{ tenant: 't' }, { tenant: 'u' }];
export const SCOPES = [...QUEUES, { all: true }, ...TENANT_SCOPES];
const OPEN = ['delayed', 'waiting', 'running', 'retrying'];

const step = (name, fields = {}) => fc.record({ name: fc.constant(name), ...fields });
const pausable = fc.constantFrom(...QUEUES, ...TENANT_SCOPES);
const runs = {
  queue: fc.constantFrom(...QUEUES),
  job: fc.constantFrom(
    'plain',
    'plain',
    'single',
    'limited',
    'keyed',
    'serial',
    'ordered',
    ...NEW_JOBS,
  ),
  tenant: fc.constantFrom(undefined, 't', 'u'),
  limitedFor: fc.constantFrom(0, 0, 0, 0, 150),
  count: fc.integer({ min: 1, max: 8 }),
  ms: fc.constantFrom(0, 20, 60),
  failures: fc.constantFrom(0, 0, 0, 1),
  priority: fc.constantFrom(0, 0, 1),
};
const limits = fc.constantFrom(
  {},
  { concurrency: 1 },
  { concurrency: 2 },
  { concurrency: 4 },
  { rate: { max: 20, per: 1000 } },
  { rate: { max: 2, per: 3_600_000 } },
  { concurrency: 2, rate: { max: 30, per: 1000 } },
);
const WEIGHTED_STEPS = [
  [12, step('enqueue', runs)],
  [2, step('hold', runs)],
  [2, step('release')],
  [7, step('setLimits', { scope: fc.constantFrom(...SCOPES), limits })],
  [3, step('pause', { scope: pausable })],
  [4, step('resume', { scope: pausable })],
  [3, step('cancel', { back: fc.nat(12) })],
  [1, step('deploy')],
  [1, step('kill')],
  [1, step('settle')],
];

export function stepsOf(seed: number, length: number) {
  const any = fc.oneof(...WEIGHTED_STEPS.map(([weight, arbitrary]) => ({ weight, arbitrary })));
  const timed = fc.tuple(any, fc.integer({ min: 0, max: 60 }));
  return fc.sample(timed, { seed, numRuns: length, unbiased: true });
}

/** Leaves out of the steps whatever version 0.1 does not have. */
export function withoutNewFeatures(steps) {
  const isOld = ([{ job, scope }]) => !NEW_JOBS.includes(job) && !scope?.tenant;
  return steps
    .filter(isOld)
    .map(([call, pause]) => [{ ...call, tenant: undefined, limitedFor: 0 }, pause]);
}

const covers = (scope, run) =>
  scope.all || scope === run.queue || (scope.tenant && scope.tenant === run.tenant);

export class LimiterModel {
  /** By run id: its job, queue and tenant, and the time before which no worker can have admitted it. */
  runs = new Map();
  /** Each pause and limit, with the times between which it was certainly in force. */
  periods = [];
  heldGroups = [];
  workers = [];

  /** `startWorker` receives the settings that every worker needs. */
  constructor(harness, startWorker = (settings) => harness.worker(settings)) {
    this.harness = harness;
    this.producer = harness.producer;
    this.startWorker = () => startWorker({ queues: QUEUES, concurrency: 5, grace: 20 });
  }

  async play(steps) {
    this.workers = await Promise.all([this.startWorker(), this.startWorker()]);
    for (const [call, pause] of steps) {
      await this[call.name](call);
      // This varies what the workers are doing at the next step.
      await sleep(pause);
    }
    await this.settle();
    for (const { scope } of this.periods.filter(({ paused }) => paused))
      await this.resume({ scope });
    while (this.heldGroups.length > 0) await this.release();
    await this.settle();
    const evidence = await this.harness.waitForEvidence();
    // The checker counts a cancelled run as lost, which is right unless the model cancelled it.
    evidence.runs = evidence.runs.filter(
      ({ id, record }) => record?.status !== 'cancelled' || !this.runs.get(id).wasCancelled,
    );
    return [...check(evidence), ...this.violations()];
  }

  async enqueue({ job, queue, tenant, count, ms, failures, limitedFor, priority }, group?) {
    const notBefore = group ? Infinity : Date.now();
    for (let index = 0; index < count; index++) {
      // Runs keep their order only within a queue.
      const key = { keyed: 'xy'[index % 2], ordered: queue + (index % 2) }[job];
      const call = [
        job,
        { ms, failures, limitedFor, key },
        { queue, priority, ...(tenant && { tenant }) },
      ];
      const { id } = await (group ? group.add(...call) : this.producer.enqueue(...call));
      this.harness.accepted.push(id);
      this.runs.set(id, { job, queue, tenant, key, notBefore, group });
    }
  }

  useProducer({ producer }) {
    this.producer = producer;
  }

  async hold(runs) {
    const group = await this.producer.group({ hold: true });
    this.heldGroups.push(group);
    await this.enqueue(runs, group);
  }

  async release() {
    const group = this.heldGroups.shift();
    for (const run of this.runs.values())
      if (group && run.group === group) run.notBefore = Date.now();
    await group?.release();
  }

  setLimits({ scope, limits }) {
    const { queues, tenants } = this.producer;
    return this.change('limits', scope, limits, () =>
      scope.tenant ? tenants.set(scope.tenant, limits) : queues.setLimits(scope, limits),
    );
  }

  pause({ scope }) {
    return this.change('pause', scope, { paused: true }, () =>
      this.ownerOf(scope).pause(scope.tenant ?? scope),
    );
  }

  resume({ scope }) {
    return this.change('pause', scope, {}, () => this.ownerOf(scope).resume(scope.tenant ?? scope));
  }

  ownerOf(scope) {
    return scope.tenant ? this.producer.tenants : this.producer.queues;
  }

  async cancel({ back }) {
    const id = this.harness.accepted.at(-1 - back);
    if (!id) return;
    this.runs.get(id).wasCancelled = true;
    await this.producer.runs.cancel(id);
  }

  async deploy() {
    this.workers.push(await this.startWorker());
    expect(await this.workers.shift().terminate()).toBe(0);
  }

  async kill() {
    await this.workers.shift().kill();
    this.workers.push(await this.startWorker());
  }

  /** Raises the hourly rates, and waits for every run that no pause or hold keeps from starting. */
  async settle() {
    const current = this.periods.filter(({ to }) => to === Infinity);
    for (const { scope } of current.filter(({ rate }) => rate?.per > 1000)) {
      await this.setLimits({ scope, limits: { rate: { max: 20, per: 1000 } } });
    }
    const paused = current.filter((period) => period.paused).map(({ scope }) => scope);
    const stoppedKeys = new Set();
    for (const [id, run] of this.runs) {
      const isStopped = run.notBefore === Infinity || paused.some((scope) => covers(scope, run));
      if (isStopped && !run.hasEnded && run.job === 'ordered') stoppedKeys.add(run.key);
      if (run.hasEnded || isStopped || stoppedKeys.has(run.key)) continue;
      const whyOpen = async () => {
        const record = await this.producer.runs.get(id);
        return OPEN.includes(record.status) ? record : undefined;
      };
      await expect.poll(whyOpen).toBeUndefined();
      run.hasEnded = true;
    }
  }

  async change(kind, scope, rule, call) {
    const previous = this.periods.findLast((one) => one.kind === kind && one.scope === scope);
    if (previous) previous.to = Date.now();
    await call();
    this.periods.push({ kind, scope, ...rule, from: Date.now(), to: Infinity });
  }

  *violations() {
    const { faults } = this.harness;
    const all = this.harness.starts();
    const serial = all.filter(({ job }) => job === 'serial');
    yield* checkConcurrency('serial runs', 1, serial, faults);
    for (const { runId, start } of all) {
      if (start < this.runs.get(runId).notBefore) yield `${runId} started while it was on hold`;
    }
    for (const { scope, from, to, paused, concurrency, rate } of this.periods) {
      const name = JSON.stringify(scope);
      // Only these starts were certainly admitted during the period.
      const starts = all.filter(({ runId, start }) => {
        const run = this.runs.get(runId);
        return covers(scope, run) && run.notBefore >= from && start < to;
      });
      if (paused && starts.length > 0) yield `${name} started a run while it was paused`;
      if (concurrency) yield* checkConcurrency(name, concurrency, starts, faults);
      if (!rate) continue;
      // Counting from the period's start does not depend on how soon a handler follows its permit.
      for (const [index, one] of starts.entries()) {
        const earliest = from + Math.floor(index / rate.max) * rate.per;
        if (one.start < earliest && !faultDuring(one, faults)) yield `${name} exceeded its rate`;
      }
    }
  }
}
