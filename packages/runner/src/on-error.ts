import { DulyError } from '@duly/errors';
import type { FailedRun } from '@duly/job';
import type { Signal, StoredRun } from '@duly/store';
import { factsOf } from './attempt/context.ts';
import type { Runtime } from './runtime.ts';

const ONCE_WITHIN_MS = 60_000;

export function hasOnError({ settings }: Runtime, job: string): boolean {
  return settings.jobs.get(job)?.policy.onError !== undefined;
}

/** Tells a job's error handler of a run that has failed for good, or was missed. */
export function reportRun(
  runtime: Runtime,
  run: StoredRun,
  status: FailedRun['status'],
  error: unknown,
): Promise<void> {
  const attempt = run.attemptsMade + (status === 'failed' ? 1 : 0);
  return report(runtime, error, { ...factsOf(run), attempt, status, input: run.data.input });
}

/** Any process may record a missed slot. Of the workers that hear of it, the first calls the handler. */
export async function reportSlot(runtime: Runtime, signal: Extract<Signal, { kind: 'missed' }>) {
  const { job, queue, scheduleId, runId, dueAt, reason } = signal;
  const { notices, schedules } = runtime.core.store;
  if (!hasOnError(runtime, job)) return;
  if (!(await notices.first(`missed:${dueAt}:${scheduleId}`, ONCE_WITHIN_MS))) return;
  const { definition } = await schedules.read(scheduleId);
  await report(runtime, missedError(reason), {
    ...{ job, queue, scheduleId, runId, parentId: undefined, groupId: undefined },
    dueAt: new Date(dueAt),
    attempt: 0,
    status: 'missed',
    input: definition?.input,
  });
}

export function missedError(reason: string | undefined): DulyError {
  return new DulyError('RUN_MISSED', `The run was missed. ${reason}`);
}

async function report(runtime: Runtime, error: unknown, run: Omit<FailedRun, 'shared'>) {
  const { jobs, shared } = runtime.settings;
  try {
    await jobs.get(run.job)?.policy.onError?.(error, { ...run, shared });
  } catch (thrown) {
    runtime.lifecycle.halt(thrown, run.job);
  }
}
