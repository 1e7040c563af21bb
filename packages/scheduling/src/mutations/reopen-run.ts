import { nextCheckAt } from '../pending-runs.ts';
import type { Outcome } from '../types/outcome.ts';
import type { StoredRun } from '../types/run.ts';
import type { RecordedOutcome } from '../types/snapshot.ts';
import type { State } from '../types/state.ts';
import type { WorkingState } from '../working-state.ts';

/**
 * Makes a run that has ended pending again, if someone has retried its BullMQ job. The run's record
 * is removed from history, because the retry will write a new one.
 */
export function reopenRun(
  working: WorkingState,
  run: StoredRun,
  recorded: RecordedOutcome | undefined,
): void {
  const { runId, queue, attemptsMade, data } = run;
  // The record may have been trimmed from history already.
  const reopens: Outcome = recorded?.outcome ?? {
    status: 'failed',
    trigger: 'manual',
    dueAt: data.dueAt,
    attempts: attemptsMade,
  };
  if (isOpen(working, runId) || !isRetried(reopens, run) || attemptsMade === 0) return;
  working.reopened = recorded?.entry;
  working.pendingRuns.push({
    runId,
    trigger: reopens.trigger,
    dueAt: reopens.dueAt,
    queue,
    checkAt: nextCheckAt(working.now),
    notBefore: working.now,
    edition: working.edition,
    phase: 'queued',
    reopens,
  });
}

/** Whether the run is pending or active. */
export function isOpen(
  state: Pick<State, 'pendingRuns' | 'activeRuns'> | undefined,
  runId: string,
): boolean {
  const hasId = (run: { runId: string }) => run.runId === runId;
  return Boolean(state?.pendingRuns?.some(hasId) || state?.activeRuns?.some(hasId));
}

/**
 * Whether a run that has an outcome is in its queue because someone retried it. The other cause is
 * a worker that died after recording the outcome and before acknowledging the job. In that case
 * BullMQ has not counted the last attempt.
 */
export function isRetried(
  outcome: Pick<Outcome, 'status' | 'attempts'>,
  run: Pick<StoredRun, 'attemptsMade'>,
): boolean {
  const ran = outcome.status === 'failed' || outcome.status === 'succeeded';
  return ran && run.attemptsMade >= (outcome.attempts ?? 1);
}
