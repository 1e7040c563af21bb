import type { PlacedRun, Trigger } from '@duly/store';
import { defined, toDate } from '../defined.ts';

export const OPEN_STATUSES = ['delayed', 'waiting', 'running', 'retrying'] as const;
export const RUN_STATUSES = [
  ...OPEN_STATUSES,
  'succeeded',
  'failed',
  'cancelled',
  'skipped',
  'missed',
] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

export interface RunError {
  name: string;
  message: string;
  /** The `code` of what was thrown, such as a DulyError's. */
  code?: string;
  /** History keeps none. `runs.get` has it. */
  stack?: string;
}

/** A run, or in history, slots that made none. A field that does not apply is left out. */
export interface RunRecord<Result = unknown> {
  status: RunStatus;
  dueAt: Date;
  /** With `count`: the last of the neighbouring slots that share this record. */
  until?: Date;
  count?: number;
  runId?: string;
  job?: string;
  queue?: string;
  scheduleId?: string;
  /** What made a schedule's run: a slot, `backfill`, `runNow`, `immediately` or `@reboot`. */
  trigger?: Trigger;
  parentId?: string;
  groupId?: string;
  priority?: number;
  input?: unknown;
  progress?: unknown;
  result?: Result;
  /** In history, the start of the first attempt. From `runs`, that of the latest. */
  startedAt?: Date;
  finishedAt?: Date;
  /** Attempts that have begun. */
  attempts?: number;
  /** Why it failed, or why its last attempt did. */
  error?: RunError;
  /** The errors of its last ten attempts, oldest first. History keeps none. */
  errors?: RunError[];
  /** Why it did not run, or why it waits. */
  reason?: string;
}

export function hasEnded({ status }: { status: RunStatus }): boolean {
  return !(OPEN_STATUSES as readonly string[]).includes(status);
}

/** A run as BullMQ has it. */
export function recordOfRun(run: PlacedRun, now: number): RunRecord {
  const { runId, job, queue, priority, progress, errors, data } = run;
  const standing = standingOf(run, now);
  const failing = standing.status === 'failed' || standing.status === 'retrying';
  return defined({
    runId,
    job,
    queue,
    dueAt: new Date(data.dueAt),
    scheduleId: data.scheduleId,
    trigger: data.scheduleId === undefined ? undefined : (data.trigger ?? 'slot'),
    parentId: data.parentId,
    groupId: data.groupId,
    priority,
    input: data.input,
    progress,
    startedAt: standing.attempts ? toDate(run.startedAt) : undefined,
    finishedAt: toDate(run.finishedAt),
    error: failing ? errors.at(-1) : undefined,
    errors: errors.length > 0 ? errors : undefined,
    ...standing,
  });
}

function standingOf(run: PlacedRun, now: number): Partial<RunRecord> & { status: RunStatus } {
  const { place, returned, attemptsMade: attempts, data } = run;
  if (place === 'failed') return { status: 'failed', attempts };
  if (place === 'completed') {
    if (returned && 'status' in returned) return { ...returned };
    return { status: 'succeeded', attempts, result: returned?.result, reason: returned?.reason };
  }
  if (place === 'active' && !data.cancel?.idle)
    return { status: 'running', attempts: attempts + 1 };
  if (data.cancel) {
    const { reason, at } = data.cancel;
    return { status: 'cancelled', attempts, reason, finishedAt: new Date(at) };
  }
  if (attempts > 0) return { status: 'retrying', attempts };
  // BullMQ leaves a run delayed until a worker looks, however long it has been due.
  return {
    status: place === 'delayed' && (run.notBefore ?? 0) > now ? 'delayed' : 'waiting',
    attempts,
  };
}
