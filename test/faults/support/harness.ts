import { join } from 'node:path';
import { expect, inject, onTestFinished, vi } from 'vitest';
import { setUp } from '../../support/duly.ts';
import { folderWith } from '../../support/program.ts';
import { startProxy } from '../../support/proxy.ts';
import { testRedis } from '../../support/test-redis.ts';
import { check } from '../checker/check.ts';
import { readJournal } from '../checker/journal.ts';
import { addedRunsReader, isFinished, readPipeline, readSchedule } from './evidence.ts';
import { startWorkerProcess } from './worker-process.ts';

/**
 * The workers' lock duration, which must suit a busy machine. Tests of lock expiry wait this long.
 */
export const LOCK_MS = 3000;

/** Waits for servers or a proxy to start, and stops them when the test ends. */
export async function stopAfterTest(starting) {
  const started = await starting;
  onTestFinished(() => (started.stop ?? started.close)());
  return started;
}

/**
 * Gives a test its own prefix, worker processes whose handlers write to one journal, and a checker
 * that compares the journal with what Redis recorded.
 */
export function setUpHarness(url = inject('redisUrl'), redis = testRedis(url)) {
  const duly = setUp({ redis });
  const { producer, prefix } = duly;
  const journal = join(folderWith({ journal: '' }), 'journal');
  const [faults, limitPeriods, schedules, accepted] = [[], [], [], []];
  const starts = (filter = {}) =>
    readJournal(journal).filter((start) =>
      Object.entries(filter).every(([field, value]) => start[field] === value),
    );

  /** Records the start of a fault, and returns a function that records its end. */
  function recordFault(kind, about = {}) {
    return openPeriod(faults, { kind, severe: true, ...about });
  }

  /** Call this after setting a limit or a pause, and the returned function before changing it. */
  function recordLimit(field, name, max) {
    return openPeriod(limitPeriods, { field, name, max });
  }

  /**
   * Defines a schedule with `count` slots, and computes those slots independently for the checker.
   */
  function plan(id, { every, count, startAt = Date.now() + 1500, ...options }) {
    const slots = Array.from({ length: count }, (_, index) => startAt + index * every);
    const bounds = { startAt: new Date(startAt), endAt: new Date(slots.at(-1)) };
    const when = `every ${every}ms`;
    const definition = { id, job: 'plain', when, ...bounds, keep: { count: 1e5 }, ...options };
    schedules.push({ id, slots, ...options });
    return definition;
  }

  /** Ends a schedule 1.5 s from now. It is for tests that cannot know how many slots they need. */
  async function endSoon(definition) {
    const schedule = schedules.find(({ id }) => id === definition.id);
    const { endAt } = await producer.schedules.set({ ...definition, endAt: soon() });
    // If the edit was slow, slots after the new end may have come due before it took effect.
    const [newest] = (await producer.schedules.history(definition.id, { limit: 1 })).items;
    const last = Date.now() > endAt ? Math.max(endAt, newest.until ?? newest.dueAt) : endAt;
    schedule.slots = schedule.slots.filter((slot) => slot <= last);
  }

  async function evidence() {
    const [histories, runs, pipelines] = [[], [], []];
    for (const schedule of schedules) histories.push(await readSchedule(duly, schedule));
    for (const id of accepted) runs.push({ id, record: await producer.runs.get(id) });
    const withSteps = new Set(starts({ step: 'extract-1' }).map(({ runId }) => runId));
    for (const id of withSteps) pipelines.push(...(await readPipeline(duly, id)));
    const added = withSteps.size > 0 ? await addedRunsReader(duly)() : [];
    return { starts: starts(), faults, limitPeriods, schedules: histories, runs, pipelines, added };
  }

  /**
   * Waits until every schedule and run has ended. After a timeout, the checker reports the rest.
   */
  async function waitForEvidence(timeout = 90_000) {
    const open = new Set([...schedules, ...accepted]);
    const hasEnded = async (one) => {
      if (typeof one === 'string') return (await producer.runs.get(one))?.finishedAt;
      return isFinished(await producer.schedules.get(one.id));
    };
    const allHaveEnded = async () => {
      for (const one of open) {
        if (!(await hasEnded(one).catch(() => false))) return false;
        open.delete(one);
      }
      return true;
    };
    await vi.waitUntil(allHaveEnded, { timeout, interval: 100 }).catch(() => {});
    return evidence();
  }

  return {
    ...duly,
    journal,
    faults,
    limitPeriods,
    planned: schedules,
    accepted,
    starts,
    recordFault,
    recordLimit,
    plan,
    endSoon,
    waitForEvidence,
    proxy: () => stopAfterTest(startProxy(Number(new URL(url).port))),
    worker: (settings = {}) =>
      startWorkerProcess({ url, prefix, journal, lockDuration: LOCK_MS, ...settings }, recordFault),
    async schedule(id, options) {
      const definition = plan(id, options);
      await producer.schedules.set(definition);
      return definition;
    },
    async enqueue(job, input, options) {
      const run = await producer.enqueue(job, input, options);
      accepted.push(run.id);
      return run;
    },
    /** Waits for the `count`th handler start that matches `filter`, and returns it. */
    started: (filter = {}, count = 1) =>
      vi.waitUntil(() => starts(filter)[count - 1], { timeout: 90_000, interval: 25 }),
    /** Waits until a slot that is due after this call has succeeded. */
    async waitForNextSuccess(id) {
      const now = Date.now();
      const succeeded = async () =>
        (await producer.schedules.history(id, { status: 'succeeded', limit: 1 })).items[0]?.dueAt;
      await expect.poll(async () => +(await succeeded()), { timeout: 90_000 }).toBeGreaterThan(now);
    },
    async expectNoViolations() {
      const found = await waitForEvidence();
      expect(check(found)).toEqual([]);
      return found;
    },
  };
}

function soon(): Date {
  return new Date(Date.now() + 1500);
}

/** Adds a period that begins now to the list, and returns a function that ends it. */
function openPeriod(list, about) {
  const period = { ...about, from: Date.now(), to: Infinity };
  list.push(period);
  return () => {
    period.to = Date.now();
  };
}
