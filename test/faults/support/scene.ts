import { join } from 'node:path';
import { expect, inject, onTestFinished, vi } from 'vitest';
import { setUp } from '../../support/duly.ts';
import { folderWith } from '../../support/program.ts';
import { startProxy } from '../../support/proxy.ts';
import { testRedis } from '../../support/test-redis.ts';
import { check } from '../checker/check.ts';
import { readJournal } from '../checker/journal.ts';
import { startWorkerProcess } from './worker-process.ts';

/** Long enough for a busy machine. Tests that wait for a lock to lapse wait this long. */
export const LOCK_MS = 3000;

/** Servers, or a proxy, that end with the test. */
export async function forThisTest(starting) {
  const started = await starting;
  onTestFinished(() => (started.stop ?? started.close)());
  return started;
}

/** A prefix, worker processes that write one journal, and the checker over all that they did. */
export function setUpScene(url = inject('redisUrl'), redis = testRedis(url)) {
  const duly = setUp({ redis });
  const { producer, prefix } = duly;
  const journal = join(folderWith({ journal: '' }), 'journal');
  const [faults, schedules, accepted] = [[], [], []];
  const starts = (filter = {}) =>
    readJournal(journal).filter((start) =>
      Object.entries(filter).every(([field, value]) => start[field] === value),
    );

  /** Gives the way to say that the fault is over. */
  function noteFault(kind, { pid, grave = true } = {}) {
    const fault = { kind, pid, grave, from: Date.now(), to: Infinity };
    faults.push(fault);
    return () => {
      fault.to = Date.now();
    };
  }

  /** A schedule with `count` slots, which the checker works out by itself. */
  function plan(id, { every, count, startAt = Date.now() + 1500, ...options }) {
    const slots = Array.from({ length: count }, (_, index) => startAt + index * every);
    const bounds = { startAt: new Date(startAt), endAt: new Date(slots.at(-1)) };
    const when = `every ${every}ms`;
    const definition = { id, job: 'plain', when, ...bounds, keep: { count: 1e5 }, ...options };
    schedules.push({ id, slots, ...options });
    return definition;
  }

  /** Ends a schedule whose test needed slots for as long as it took. */
  async function endSoon(definition) {
    const schedule = schedules.find(({ id }) => id === definition.id);
    const { endAt } = await producer.schedules.set({ ...definition, endAt: soon() });
    // If the edit took long, slots after its end came due before it.
    const [newest] = (await producer.schedules.history(definition.id, { limit: 1 })).items;
    const last = Date.now() > endAt ? Math.max(endAt, newest.until ?? newest.dueAt) : endAt;
    schedule.slots = schedule.slots.filter((slot) => slot <= last);
  }

  async function evidence() {
    const histories = [];
    for (const schedule of schedules) {
      // One that was stored well after its start, on a busy machine, has no slot before that.
      const { createdAt, startAt } = await producer.schedules.get(schedule.id);
      const slots = schedule.slots.filter((slot) => createdAt - startAt < 1000 || slot > createdAt);
      histories.push({ ...schedule, slots, history: await duly.history(schedule.id) });
    }
    const runs = [];
    for (const id of accepted) runs.push({ id, record: await producer.runs.get(id) });
    return { starts: starts(), faults, schedules: histories, runs };
  }

  /** Waits until all has ended, or until the time is up, which the checker then finds. */
  async function settle(timeout = 90_000) {
    const open = new Set([...schedules, ...accepted]);
    const hasEnded = async (one) => {
      if (typeof one === 'string') return (await producer.runs.get(one))?.finishedAt;
      const { state, running } = await producer.schedules.get(one.id);
      return state === 'finished' && !running;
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
    accepted,
    starts,
    noteFault,
    plan,
    endSoon,
    settle,
    proxy: () => forThisTest(startProxy(Number(new URL(url).port))),
    worker: (settings = {}) =>
      startWorkerProcess({ url, prefix, journal, lockDuration: LOCK_MS, ...settings }, noteFault),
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
    /** Waits for the `count`th start that matches, and gives it. */
    started: (filter = {}, count = 1) =>
      vi.waitUntil(() => starts(filter)[count - 1], { timeout: 90_000, interval: 25 }),
    /** Waits until a slot that is still to come has succeeded. */
    async goesOn(id) {
      const now = Date.now();
      const succeeded = async () =>
        (await producer.schedules.history(id, { status: 'succeeded', limit: 1 })).items[0]?.dueAt;
      await expect.poll(async () => +(await succeeded()), { timeout: 90_000 }).toBeGreaterThan(now);
    },
    async expectPromiseKept() {
      const found = await settle();
      expect(check(found)).toEqual([]);
      return found;
    },
  };
}

function soon(): Date {
  return new Date(Date.now() + 1500);
}
