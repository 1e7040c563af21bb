import { JOBS } from '../program/jobs.ts';
import { type Fault, faultDuring, heldUntil } from './faults.ts';
import { groupBy, type Start } from './journal.ts';

/** None is early, and each after a run's first is a retry or follows a fault that explains it. */
export function* checkStarts(starts: Start[], faults: Fault[]) {
  const grave = faults.filter((fault) => fault.grave);
  const deploys = faults.filter(({ kind }) => kind === 'deploy');
  for (const [runId, own] of groupBy(starts, ({ runId }) => runId)) {
    for (const [index, start] of own.entries()) {
      if (start.start < start.dueAt) yield `early: ${runId} by ${start.dueAt - start.start} ms`;
      const before = own[index - 1];
      if (!before) continue;
      const retried = before.how === 'threw' && start.attempt === before.attempt + 1;
      const handedBack = before.abortedAt !== undefined && faultDuring(before, deploys);
      // A worker that is thawed can call a handler after its successor has.
      const explained = [before, start].some((one) => faultDuring(one, grave)?.from < start.start);
      if (JOBS[start.job].atMostOnce) yield `second start: ${runId}, with atMostOnce`;
      else if (!retried && !handedBack && !explained) yield `second start: ${runId}, with no fault`;
    }
  }
}

/** No more than `max` of these are under way at once. */
export function* checkAtOnce(name: string, max: number, starts: Start[], faults: Fault[]) {
  const grave = faults.filter((fault) => fault.grave);
  let ends: number[] = [];
  for (const start of starts) {
    const end = heldUntil(start, grave);
    if (end < start.start) continue;
    ends = [...ends.filter((other) => other > start.start), end];
    if (ends.length > max) yield `${name} had ${ends.length} at once when ${start.runId} started`;
  }
}

export function* checkLimits(starts: Start[], faults: Fault[]) {
  for (const own of groupBy(starts, ({ job, key }) => `${job} ${key}`).values()) {
    const [{ job }] = own;
    const { concurrency, rate } = JOBS[job].limits ?? {};
    if (concurrency) yield* checkAtOnce(`limit: ${job}`, concurrency, own, faults);
    if (!rate) continue;
    // A rate counts from when Redis lets a run through, which is a little before it starts.
    const prompt = own.filter((start) => !faultDuring(start, faults));
    for (const [index, { start }] of prompt.entries()) {
      const span = start - (prompt[index - rate.max]?.start ?? -Infinity);
      if (span < rate.per / 2) yield `rate: ${job} had ${rate.max + 1} starts in ${span} ms`;
    }
  }
}

export function* checkOverlap({ id, overlap }, starts: Start[], faults: Fault[]) {
  if (overlap === 'allow') return;
  yield* checkAtOnce(`overlap: ${id}`, 1, starts, faults);
  const grave = faults.filter((fault) => fault.grave);
  const held = starts.filter((start) => heldUntil(start, grave) >= start.start);
  for (const [index, { dueAt }] of held.entries()) {
    if (dueAt < held[index - 1]?.dueAt) yield `order: ${id} started ${dueAt} after a later slot`;
  }
}
