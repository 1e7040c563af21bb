import type { PlacedRun, Trigger } from '@duly/store';
import { defined, toDate } from '../defined.ts';

const OPEN_STATUSES = ['delayed', 'waiting', 'running', 'retrying'] as const;
export const RUN_STATUSES = [
  ...OPEN_STATUSES,
  'succeeded',
  'failed',
  'cancelled',
  'skipped',
  'missed',
] as const;
/**
 * `delayed`, `waiting`, `running` and `retrying` have not ended. Of the rest, only `failed` can
 * reopen.
 */
export type RunStatus = (typeof RUN_STATUSES)[number];

/** What a handler threw, as it is stored. Its class and its other fields are not kept. */
export interface RunError {
  /** Such as `'TypeError'`. */
  name: string;
  /** The error's message. */
  message: string;
  /** The `code` of what was thrown, such as a DulyError's. */
  code?: string;
  /** History keeps none. `runs.get` has it. */
  stack?: string;
}

/** A run, or in history, slots that made none. A field that does not apply is left out. */
export interface RunRecord<Result = unknown> {
  /** Where the run stands, or how it ended. */
  status: RunStatus;
  /** When it was due. For a schedule, that is the slot, or the first of several. */
  dueAt: Date;
  /** With `count`: the last of the neighbouring slots that share this record. */
  until?: Date;
  /** How many slots share this record. Missing for one. */
  count?: number;
  /** Missing for slots that made no run. */
  runId?: string;
  /** The job's name. In history, only a record that waits has it. */
  job?: string;
  /** The run's queue. In history, only a record that waits has it. */
  queue?: string;
  /** The schedule that made it, if one did. */
  scheduleId?: string;
  /** What made a schedule's run: a slot, `backfill`, `runNow`, `immediately` or `@reboot`. */
  trigger?: Trigger;
  /** The run whose handler enqueued it, if one did. */
  parentId?: string;
  /** The group that it is in, if any. */
  groupId?: string;
  /** A higher one goes first. History keeps none. */
  priority?: number;
  /** As it was stored. History keeps none. */
  input?: unknown;
  /** What its handler last gave to `ctx.progress`. History keeps none. */
  progress?: unknown;
  /** What its handler returned, as JSON. History keeps none. */
  result?: Result;
  /** In history, the start of the first attempt. From `runs`, that of the latest. */
  startedAt?: Date;
  /** When it ended. */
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
