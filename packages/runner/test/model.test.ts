import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'duly';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

const SEED = Number(process.env.SEED ?? 2027);
const OVERLAPS = ['skip', 'queue', 'replace', 'allow'];
const OPEN = ['delayed', 'waiting', 'running', 'retrying'];

const id = fc.constantFrom(...OVERLAPS);
const set = fc.record({
  call: fc.constant('set'),
  id,
  period: fc.constantFrom(100, 200, 300),
  missed: fc.constantFrom('latest', 'all', 'skip'),
  startWithin: fc.constantFrom(undefined, 150),
  work: fc.constantFrom(0, 0, 60, 350),
});
const call = fc.record({
  call: fc.constantFrom('pause', 'resume', 'resume', 'remove', 'runNow'),
  id,
});
const outage = fc.record({
  call: fc.constant('outage'),
  length: fc.integer({ min: 100, max: 600 }),
});
const step = fc.oneof({ weight: 5, arbitrary: set }, { weight: 6, arbitrary: call }, outage);
const sequence = fc.array(fc.tuple(step, fc.integer({ min: 0, max: 150 })), {
  minLength: 45,
  maxLength: 45,
});

/**
 * The test's model of one schedule. A call takes effect at some instant between its start and its
 * return, so each period between edits has slots that are certain and slots that are possible.
 */
class Model {
  stretches = [];
  pauses = [];
  asked = [];

  edit(during, rule) {
    const last = this.stretches.at(-1);
    if (last) last.to ??= during;
    if (rule) this.stretches.push({ ...rule, from: during });
    else this.resume(during);
  }

  pause([, after]) {
    if (!this.pauses.length || this.pauses.at(-1).to) this.pauses.push({ from: after });
  }

  resume([before]) {
    if (this.pauses.length) this.pauses.at(-1).to ??= before;
  }

  slots(sure) {
    const slots = new Set();
    for (const { anchor, period, from, to } of this.stretches) {
      const [start, end] = sure ? [from[1] + 1, to[0]] : [from[0], to[1]];
      const first = anchor + Math.max(Math.ceil((start - anchor) / period), 1) * period;
      for (let slot = first; slot <= end; slot += period) slots.add(slot);
    }
    return [...slots];
  }
}

async function play(steps) {
  const { producer, work, history } = setUp();
  const models = Object.fromEntries(OVERLAPS.map((overlap) => [overlap, new Model()]));
  const starts = [];
  const running = new Set();
  const job = defineJob({
    name: 'job',
    async run(ms, { scheduleId, runId, dueAt, signal }) {
      const beside = [...running].filter((other) => other.scheduleId === scheduleId);
      const start = { scheduleId, runId, slot: +dueAt, at: Date.now(), beside };
      starts.push(start);
      running.add(start);
      await sleep(ms, undefined, { signal }).finally(() => running.delete(start));
    },
  });
  const startBoth = () => Promise.all([1, 2].map(() => work([job], { concurrency: 2 })));
  let workers = await startBoth();

  async function take({ call, id, period, work: input, length, ...options }) {
    if (call === 'outage') {
      await Promise.all(workers.map((worker) => worker.stop()));
      await sleep(length);
      workers = await startBoth();
      return;
    }
    const schedule = { id, job, input, when: `every ${period}ms`, overlap: id, ...options };
    const before = Date.now();
    const answer = await producer.schedules[call](call === 'set' ? schedule : id).catch((error) => {
      expect(error.code).toBe('SCHEDULE_NOT_FOUND');
    });
    const [model, during] = [models[id], [before, Date.now()]];
    if (!answer) return;
    if (call === 'set') model.edit(during, { anchor: +answer.createdAt, period });
    else if (call === 'remove') model.edit(during);
    else if (call === 'runNow') model.asked.push(answer.id);
    else model[call](during);
  }

  for (const [one, wait] of steps) await take(one).then(() => sleep(wait));
  for (const id of OVERLAPS) await take({ call: 'remove', id });
  const histories = () => Promise.all(OVERLAPS.map(history));
  await expect
    .poll(async () => (await histories()).flat().filter(({ status }) => OPEN.includes(status)))
    .toEqual([]);
  return (await histories()).map((records, at) => {
    const overlap = OVERLAPS[at];
    return {
      overlap,
      records,
      model: models[overlap],
      starts: starts.filter(({ scheduleId }) => scheduleId === overlap),
    };
  });
}

function check({ overlap, records, model, starts }) {
  const [sure, possible] = [model.slots(true), model.slots(false)];
  const ofSlots = records.filter(({ trigger }) => trigger === 'slot');
  const covers =
    ({ dueAt, until = dueAt }) =>
    (slot) =>
      slot >= +dueAt && slot <= +until;
  for (const slot of possible) {
    const outcomes = ofSlots.filter((record) => covers(record)(slot)).length;
    expect(sure.includes(slot) ? [1] : [0, 1], `outcomes of ${overlap} at ${slot}`).toContain(
      outcomes,
    );
  }
  for (const record of ofSlots) {
    const { dueAt, until = dueAt, count = 1, startedAt } = record;
    expect(possible).toEqual(expect.arrayContaining([+dueAt, +until]));
    expect(count).toBeGreaterThanOrEqual(sure.filter(covers(record)).length);
    expect(count).toBeLessThanOrEqual(possible.filter(covers(record)).length);
    expect(model.pauses.filter(({ from, to }) => startedAt > from && startedAt < to)).toEqual([]);
  }
  const manual = records.filter(({ trigger }) => trigger === 'manual');
  expect(manual.map(({ runId }) => runId).sort()).toEqual(model.asked.sort());

  for (const record of records) {
    const own = starts.filter(({ runId }) => runId === record.runId).map(({ slot }) => slot);
    const allowed = { succeeded: [[+record.dueAt]], cancelled: [[], [+record.dueAt]] }[
      record.status
    ];
    expect(allowed ?? [[]], JSON.stringify(record)).toContainEqual(own);
    if (record.status !== 'succeeded') expect(record.reason).toBeTruthy();
  }
  for (const { runId, at, slot, beside } of starts) {
    expect(records.filter((record) => record.runId === runId)).toHaveLength(1);
    expect(at).toBeGreaterThanOrEqual(slot);
    if (overlap !== 'allow') expect(beside).toEqual([]);
  }
}

test(`after random calls, outages and slow handlers, every slot has one outcome and no overlap rule is broken (seed ${SEED})`, async () => {
  const played = (
    await Promise.all(fc.sample(sequence, { seed: SEED, numRuns: 6 }).map(play))
  ).flat();
  for (const schedule of played) check(schedule);
  const statuses = new Set(played.flatMap(({ records }) => records.map(({ status }) => status)));
  expect([...statuses].sort()).toEqual(['cancelled', 'missed', 'skipped', 'succeeded']);
});
