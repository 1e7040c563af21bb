import { DulyError, messageOf, show } from '@duly/errors';
import type { JobLimits } from '@duly/job';
import { EVERYTHING, needsUnder, queueScope } from '@duly/producer';
import type { Need, StoredLimits, StoredRun } from '@duly/store';
import type { LoadedJob } from './jobs.ts';

const MAX_KEY_LENGTH = 200;

const KIND_NEEDS = {
  serial: { gate: 'serial', max: 1, reason: 'It waits for another serial run to end.' },
  critical: { gate: 'critical', max: 1, reason: 'It waits for another critical run to end.' },
} satisfies Record<string, Need>;

/** Whether the run's handler may have been called before. */
export function hasBegun({ attemptsMade, stalls, data }: StoredRun): boolean {
  return attemptsMade > 0 || stalls > 0 || data.interrupted === true;
}

/** The gates that a run must pass, from narrow to wide. Most runs need none. */
export function needsOf(
  { job, policy }: LoadedJob,
  run: StoredRun,
  input: unknown,
  stored: StoredLimits,
): Need[] {
  const begun = hasBegun(run);
  const [keyed, whole]: [Need[], Need[]] = [[], []];
  for (const [index, limits] of policy.limits.entries()) {
    const key = limits.key && keyOf(limits.key, input, job.name);
    const name = `job:${JSON.stringify([job.name, index, key])}`;
    const words = `the job ${show(job.name)}${key === undefined ? '' : ` and the key ${show(key)}`}`;
    (key === undefined ? whole : keyed).push(...needsUnder(limits, { name, words }, begun));
  }
  const needs = [...keyed, ...whole];
  if (policy.kind !== 'parallel') needs.push(KIND_NEEDS[policy.kind]);

  const ofQueue = stored[`queue:${run.queue}`];
  if (ofQueue) {
    // BullMQ keeps a queue's rate by itself. It cannot skip, or count a handler that lingers.
    const rate = ofQueue.whenFull === 'skip' ? ofQueue.rate : undefined;
    needs.push(...needsUnder({ ...ofQueue, rate }, queueScope(run.queue), begun));
  }
  const ofAll = stored[EVERYTHING.name];
  if (ofAll) needs.push(...needsUnder(ofAll, EVERYTHING, begun));
  return needs;
}

function keyOf(draw: NonNullable<JobLimits['key']>, input: unknown, job: string): string {
  let key: unknown;
  try {
    key = draw(input);
  } catch (cause) {
    const message = `limits.key of job ${show(job)} threw: ${messageOf(cause)}`;
    throw new DulyError('INVALID_INPUT', message, { cause });
  }
  const usable = typeof key === 'number' || typeof key === 'string';
  if (usable && String(key).length <= MAX_KEY_LENGTH) return Buffer.from(String(key)).toString();
  throw new DulyError(
    'INVALID_INPUT',
    `limits.key of job ${show(job)} must give a number or text of up to ${MAX_KEY_LENGTH} characters, but gave ${show(key)}.`,
  );
}
