import { JOBS, TENANTS } from '../program/jobs.ts';
import { type Fault, faultDuring, heldUntil, isPrompt, SLACK_MS } from './faults.ts';
import { groupBy, type Start, workOf } from './journal.ts';

/** Checks that no run starts early, and that a retry or a fault explains each repeated start. */
export function* checkStarts(starts: Start[], faults: Fault[]) {
  const severe = faults.filter((fault) => fault.severe);
  const deploys = faults.filter(({ kind }) => kind === 'deploy');
  for (const [name, own] of groupBy(starts, workOf)) {
    for (const [index, start] of own.entries()) {
      if (start.start < start.dueAt) yield `early: ${name} by ${start.dueAt - start.start} ms`;
      const before = own[index - 1];
      if (!before) continue;
      const attemptsUsed = { threw: 1, limited: 0 }[before.how];
      const retried = start.attempt === before.attempt + attemptsUsed;
      const requeued = before.abortedAt !== undefined && faultDuring(before, deploys);
      // A frozen worker that resumes can call a handler after another worker has called it.
      const explained = [before, start].some((one) => faultDuring(one, severe)?.from < start.start);
      if (JOBS[start.job].atMostOnce) yield `second start: ${name}, with atMostOnce`;
      else if (!retried && !requeued && !explained) yield `second start: ${name}, with no fault`;
      // In these tests, a handler that ignores its signal ends within one lock duration.
      if (retried && before.end > start.start && !explained)
        yield `early retry: ${name}, with the starts ${JSON.stringify(own)}`;
    }
  }
}

/** Checks that a run failed with `RUN_INTERRUPTED` only after a fault that can interrupt one. */
export function* checkInterruptions(records, ofRun: Map<unknown, Start[]>, faults: Fault[]) {
  const causes = faults.filter(({ severe, kind }) => severe || kind === 'deploy');
  for (const { error, dueAt, finishedAt, id, runId = id } of records) {
    if (error?.code !== 'RUN_INTERRUPTED') continue;
    // Any other run may have been interrupted before it started, on a worker that is not known.
    const onlyStart = ofRun.get(runId)?.find(({ job }) => JOBS[job].atMostOnce);
    const cause = onlyStart
      ? faultDuring(onlyStart, causes)
      : causes.find(({ from, to }) => from <= finishedAt && to + SLACK_MS >= dueAt);
    if (!cause) yield `interrupted: ${runId}, with no fault`;
  }
}

/** Checks that at most `max` of these starts are running at the same time. */
export function* checkConcurrency(name: string, max: number, starts: Start[], faults: Fault[]) {
  const severe = faults.filter((fault) => fault.severe);
  let ends: number[] = [];
  for (const start of starts) {
    const end = heldUntil(start, severe);
    if (end < start.start) continue;
    ends = [...ends.filter((other) => other > start.start), end];
    if (ends.length > max) yield `${name} had ${ends.length} at once when ${start.runId} started`;
  }
}

/** Checks that no run of an ordered job starts after a later one of its key. `runs` are in order. */
export function* checkOrder(starts: Start[], faults: Fault[], runs: { id: string }[]) {
  const positions = new Map(runs.map(({ id }, position) => [id, position]));
  const severe = faults.filter((fault) => fault.severe);
  const ordered = starts.filter(
    (start) =>
      JOBS[start.job].limits?.ordered &&
      positions.has(start.runId) &&
      heldUntil(start, severe) >= start.start,
  );
  for (const own of groupBy(ordered, ({ key }) => key).values()) {
    for (const [index, { runId }] of own.entries()) {
      const before = own[index - 1]?.runId;
      if (positions.get(before) > positions.get(runId))
        yield `order: ${runId} started after ${before}`;
    }
  }
}

export function* checkLimits(starts: Start[], faults: Fault[]) {
  for (const [tenant, own] of groupBy(starts, ({ tenant }) => tenant)) {
    const max = TENANTS[tenant]?.concurrency;
    if (max) yield* checkConcurrency(`limit: the tenant ${tenant}`, max, own, faults);
  }
  for (const own of groupBy(starts, ({ job, key }) => `${job} ${key}`).values()) {
    const [{ job }] = own;
    const { concurrency, rate } = JOBS[job].limits ?? {};
    if (concurrency) yield* checkConcurrency(`limit: ${job}`, concurrency, own, faults);
    if (!rate) continue;
    // A rate limit counts from when Redis admits a run, which is slightly before the run starts.
    const prompt = own.filter((start) => isPrompt(start, faults));
    for (const [index, { start }] of prompt.entries()) {
      const span = start - (prompt[index - rate.max]?.start ?? -Infinity);
      if (span < rate.per / 2) yield `rate: ${job} had ${rate.max + 1} starts in ${span} ms`;
    }
  }
}

/** A period in which a concurrency limit was set on a queue, a tenant or a job. A pause has `max` 0. */
export interface LimitPeriod {
  field: 'queue' | 'tenant' | 'job';
  name: string;
  max: number;
  from: number;
  to: number;
}

/**
 * Checks the limits and pauses that were set during a test. It leaves out steps and the first
 * `SLACK_MS` of each period, because a run that was admitted earlier may go on.
 */
export function* checkLimitPeriods(starts: Start[], faults: Fault[], periods: LimitPeriod[]) {
  for (const { field, name, max, from, to } of periods) {
    const own = starts
      .filter(({ start }) => start > from + SLACK_MS && start < to)
      .filter((start) => start[field] === name && !start.step && isPrompt(start, faults));
    const kind = max === 0 ? 'paused' : 'changed limit';
    yield* checkConcurrency(`${kind}: the ${field} ${name}`, max, own, []);
  }
}

export function* checkOverlap({ id, overlap }, starts: Start[], faults: Fault[]) {
  if (overlap === 'allow') return;
  yield* checkConcurrency(`overlap: ${id}`, 1, starts, faults);
  const severe = faults.filter((fault) => fault.severe);
  const held = starts.filter((start) => heldUntil(start, severe) >= start.start);
  for (const [index, { dueAt }] of held.entries()) {
    if (dueAt < held[index - 1]?.dueAt) yield `order: ${id} started ${dueAt} after a later slot`;
  }
}
