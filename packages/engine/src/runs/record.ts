import type { RunError } from '@duly/job';
import { defined, toDate } from '@duly/runtime';
import type { QueuedRun, StoredRun, Trigger } from '@duly/scheduling';
import type { RunOutcome } from '@duly/store';

export const OPEN_STATUSES = ['delayed', 'waiting', 'running', 'retrying'] as const;
export const OUTCOMES = ['succeeded', 'failed', 'cancelled', 'skipped', 'missed'] as const;
export const RUN_STATUSES = [...OPEN_STATUSES, ...OUTCOMES] as const;
/**
 * A run that is `delayed`, `waiting`, `running` or `retrying` has not ended. The other statuses are
 * final, except that `runs.retry` can reopen a `failed` run.
 */
export type RunStatus = (typeof RUN_STATUSES)[number];

/**
 * Describes a run. In a schedule's history, a record can also describe slots that produced no run.
 * Fields that do not apply are left out.
 */
export interface RunRecord<Result = unknown> {
  /** The run's current status, or its outcome once it has ended. */
  status: RunStatus;
  /** When the run was due. For a schedule this is the slot, or the first of several slots. */
  dueAt: Date;
  /** The last of the consecutive slots that share this record. Set together with `count`. */
  until?: Date;
  /** How many slots share this record. Missing for a single slot. */
  count?: number;
  /** The run's id. Missing for slots that produced no run. */
  runId?: string;
  /** The job's name. In history, only a `waiting` record has it. */
  job?: string;
  /** The run's queue. In history, only a `waiting` record has it. */
  queue?: string;
  /** The id of the schedule that created the run, if any. */
  scheduleId?: string;
  /** What caused a scheduled run: a slot, `backfill`, `runNow`, `immediately` or `@reboot`. */
  trigger?: Trigger;
  /** The id of the run whose handler enqueued this run, if any. */
  parentId?: string;
  /** The id of the run's group, if any. */
  groupId?: string;
  /** The run's tenant, if it has one. Not kept in history. */
  tenant?: string;
  /** Runs with a higher priority start first. Not kept in history. */
  priority?: number;
  /** The run's input, as it was stored. Not kept in history. */
  input?: unknown;
  /** The last value that the handler passed to `ctx.progress`. Not kept in history. */
  progress?: unknown;
  /** What the handler returned, as JSON. Not kept in history. */
  result?: Result;
  /** When the latest attempt started. In history, when the first attempt started. */
  startedAt?: Date;
  /** When the run ended. */
  finishedAt?: Date;
  /** How many attempts have started. */
  attempts?: number;
  /** The id of the worker that has the run, or that had it last. Missing until the run has started. */
  workerId?: string;
  /** The error that failed the run or, while it is retrying, its last attempt. */
  error?: RunError;
  /** The errors of the last ten attempts, oldest first. Not kept in history. */
  errors?: RunError[];
  /** Why the run did not run, or why it is waiting. */
  reason?: string;
}

export function hasEnded({ status }: { status: RunStatus }): boolean {
  return !(OPEN_STATUSES as readonly string[]).includes(status);
}

/** Builds a run's record from its BullMQ job alone. */
export function recordOfRun(run: QueuedRun, now: number): RunRecord {
  const { runId, job, queue, priority, progress, errors, data } = run;
  const derived = deriveStatus(run, now);
  const failing = derived.status === 'failed' || derived.status === 'retrying';
  return defined({
    runId,
    job,
    queue,
    dueAt: new Date(data.dueAt),
    scheduleId: data.scheduleId,
    trigger: data.scheduleId === undefined ? undefined : (data.trigger ?? 'slot'),
    parentId: data.parentId,
    groupId: data.groupId,
    tenant: run.tenant,
    priority,
    input: data.input,
    progress,
    startedAt: derived.attempts ? toDate(run.startedAt) : undefined,
    workerId: derived.attempts ? run.workerId : undefined,
    finishedAt: toDate(run.finishedAt),
    error: failing ? errors.at(-1) : undefined,
    errors: errors.length > 0 ? errors : undefined,
    ...derived,
  });
}

/** How many attempts a run that no worker is executing has begun. One may be suspended in a step. */
export function attemptsBegun({ suspendedAttempt, attemptsMade }: StoredRun): number {
  return suspendedAttempt?.attempt ?? attemptsMade;
}

/** Returns how a run ended according to its BullMQ job, or undefined if that has not finished. */
export function outcomeOfRun(run: QueuedRun): RunOutcome | undefined {
  const { state, data, startedAt, finishedAt, errors } = run;
  if (state !== 'completed' && state !== 'failed') return undefined;
  const outcome = deriveStatus(run, 0) as Pick<RunOutcome, 'status' | 'attempts'>;
  const error = state === 'failed' ? errors.at(-1) : undefined;
  return { ...outcome, dueAt: data.dueAt, startedAt, finishedAt, error };
}

function deriveStatus(run: QueuedRun, now: number): Partial<RunRecord> & { status: RunStatus } {
  const { state, returned, attemptsMade: attempts, data } = run;
  if (state === 'failed') return { status: 'failed', attempts };
  if (state === 'completed') {
    if (returned && 'status' in returned) return { ...returned };
    return { status: 'succeeded', attempts, result: returned?.result, reason: returned?.reason };
  }
  if (state === 'active' && !data.cancel?.idle)
    return { status: 'running', attempts: attempts + 1 };
  if (data.cancel) {
    const { reason, at } = data.cancel;
    return { status: 'cancelled', attempts: attemptsBegun(run), reason, finishedAt: new Date(at) };
  }
  if (run.suspendedAttempt) return { status: 'waiting', attempts: attemptsBegun(run) };
  if (attempts > 0) return { status: 'retrying', attempts };
  // BullMQ leaves a due job in its delayed set until a worker fetches from the queue.
  return {
    status: state === 'delayed' && (run.notBefore ?? 0) > now ? 'delayed' : 'waiting',
    attempts,
  };
}
