import { dropFromBacklog, oldestInBacklog } from '../backlog.ts';
import { backlogEntryOf, dropPendingRun, isBacklogRun, isBlocked } from '../pending-runs.ts';
import { reasons } from '../reasons.ts';
import type { Definition } from '../types/definition.ts';
import type { QueuedRun } from '../types/run.ts';
import type { PendingRun } from '../types/state.ts';
import type { WorkingState } from '../working-state.ts';
import { applyDefinition } from './define.ts';
import { endActiveRun } from './end-run.ts';

/**
 * A stranded run: no live worker can take it, although the schedule's current job has workers. This
 * happens when a deploy renames a job or moves it to another queue. The kinds are:
 * - `recent`: the run's workers left a moment ago, and may only be restarting.
 * - `movable`: the run is about to be moved to its job's new queue.
 * - `stuck`: the run cannot be moved, and `why` explains that to the user.
 */
export type StrandedRun =
  { run: QueuedRun; kind: 'recent' | 'movable' } | { run: QueuedRun; kind: 'stuck'; why: string };

const CHECK_AGAIN_MS = 2000;

/** Ends a stuck run if it blocks the schedule. Any other stranded run keeps waiting for a worker. */
export function handleStrandedRun(working: WorkingState, stranded: StrandedRun): void {
  const activeRun = working.findActiveRun(stranded.run.runId);
  const pendingRun = working.findPendingRun(stranded.run.runId);
  const run = activeRun ?? pendingRun;
  if (!run || !working.plan) return;
  if (stranded.kind !== 'stuck') {
    run.checkAt = Math.min(run.checkAt, working.now + CHECK_AGAIN_MS);
    return;
  }
  const reason = reasons.stranded(stranded.why);
  if (pendingRun) dropIfBlocking(working, pendingRun, reason);
  else if (activeRun && activeRunBlocksOthers(working)) {
    const { error } = activeRun;
    working.notify(endActiveRun(working, activeRun, { status: 'cancelled', reason, error }));
    working.effects.push({ kind: 'remove', run });
  }
}

/**
 * Notes that a run was moved to its job's new queue. The schedule's later runs go straight to that
 * queue, unless the schedule names a queue of its own.
 */
export function noteQueueMove(
  working: WorkingState,
  { runId, job, from, to }: Record<'runId' | 'job' | 'from' | 'to', string>,
): void {
  const run = working.findPendingRun(runId) ?? working.findActiveRun(runId);
  if (run) run.queue = to;
  const followsJob = (definition?: Definition): definition is Definition =>
    definition?.job === job && definition.queue === from && !definition.pinned;
  for (const entry of working.backlog) {
    if (followsJob(entry.definition)) entry.definition = { ...entry.definition, queue: to };
  }
  if (working.plan && followsJob(working.definition)) {
    applyDefinition(working, { ...working.definition, queue: to });
  }
}

function activeRunBlocksOthers(working: WorkingState): boolean {
  const hasSlots = !working.paused && working.state.status !== 'finished';
  // An `after finish` schedule gets its next slot only when the active run ends.
  if (hasSlots && working.plan?.timeline.isDelayAfterRun) return true;
  const hasWaitingRuns = working.pendingRuns.length + working.backlog.length > 0;
  return isBlocked(working) && (hasSlots || hasWaitingRuns);
}

function dropIfBlocking(working: WorkingState, run: PendingRun, reason: string): void {
  if (!isBacklogRun(run)) {
    // A run without a slot can only block a backfill, which waits for every other run that is due.
    const blocksBackfill = run.notBefore <= working.now && oldestInBacklog(working, 'backfill');
    if (blocksBackfill && working.plan?.overlap !== 'allow') {
      dropPendingRun(working, run, 'missed', reason);
    }
    return;
  }
  // Slots that came due before an edit keep the old definition. If that definition's job has no
  // worker, they block the slots of the new definition.
  if (!backlogEntryOf(working, run)?.definition) return;
  for (const entry of [...working.backlog]) {
    if (entry.trigger !== run.trigger || entry.edition !== run.edition) continue;
    dropFromBacklog(working, entry, 'missed', reason);
  }
}
