import { unlessAborted } from '@duly/runtime';
import type { Fetched, Finished } from '@duly/store';
import type { Admission } from '../admit/admission.ts';
import type { AttemptResult } from '../execute/attempt.ts';
import type { AttemptOutcome } from '../execute/outcome.ts';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { hasOnError, reportRunToOnError } from './on-error.ts';
import { requeue } from './release-unstarted.ts';
import { endEvent } from './run-events.ts';
import type { RunRecorder } from './run-recorder.ts';

/**
 * Completes an attempt: records the outcome, acknowledges the job in BullMQ, and emits the event.
 * If the acknowledgement also fetched from the queue, it returns the queue's reply.
 */
export async function completeAttempt(
  parts: WorkerParts,
  held: HeldRun,
  recorder: RunRecorder,
  admission: Admission,
  { outcome: proposed, duration, abandoned }: AttemptResult,
): Promise<Fetched | undefined> {
  const { engine, capacity, locks, lifecycle } = parts;
  const { run } = held;
  // If the lock was lost, the worker that fetches the run next decides its outcome.
  const lostLock = held.abort?.kind === 'lost';
  const outcome = lostLock ? proposed : await recorder.end(proposed, abandoned !== undefined);
  if (!abandoned && admission.holdsAny) await admission.release();

  const callsOnError = outcome.status === 'failed' && hasOnError(parts, run.job);
  const interrupted = outcome.status === 'retrying' && outcome.interrupted;
  const fetchNext =
    !abandoned && !callsOnError && !interrupted && capacity.mayReusePermit(run.queue);
  // The time is read first, because another worker may start the retry before Redis replies.
  const endedAt = engine.store.clock.now();
  const reply = lostLock
    ? Promise.resolve<Finished>(false)
    : acknowledge(parts, held, outcome, fetchNext);
  const acknowledging = reply.then((acknowledged) => {
    if (!acknowledged) held.markLost();
    held.acknowledged = true;
    locks.drop(held);
    if (acknowledged) engine.events.emit(endEvent(run, endedAt, outcome, duration));
    return acknowledged;
  });
  // A run that did not succeed may be fetched again at once, and this event must come first.
  const acknowledged = await (outcome.status === 'succeeded'
    ? acknowledging
    : engine.events.trackPending([run], acknowledging));
  if (acknowledged) {
    if (callsOnError) await reportRunToOnError(parts, run, 'failed', outcome.thrown);
  } else {
    const message = 'This worker no longer had its lock on the run, so it stored no result.';
    engine.logger.warn({ job: run.job, runId: run.runId }, message);
  }

  if (abandoned) {
    const message = 'The handler ignores its signal. It counts against limits until it ends.';
    engine.logger.warn({ job: run.job, runId: run.runId }, message);
    // The run keeps its permits until the handler ends, or until the timeout of `stop` passes.
    if (await unlessAborted(lifecycle.stopTimedOut, abandoned)) await recorder.endAbandoned?.();
    await admission.release();
  }
  return fetchNext && acknowledged ? acknowledged : undefined;
}

/** Moves the BullMQ job to the state for this outcome. Resolves to false if the lock was lost. */
function acknowledge(
  parts: WorkerParts,
  { delivery, run }: HeldRun,
  outcome: AttemptOutcome,
  fetchNext: boolean,
): Promise<Finished> {
  const { engine, retryUntilConnected } = parts;
  if (outcome.status === 'retrying' && outcome.interrupted) {
    // `updateData` reads the run again, so that it does not overwrite a cancel that came meanwhile.
    const mark = () => engine.store.runs.updateData(run, { interrupted: true });
    return retryUntilConnected(mark).then(() => requeue(parts, delivery));
  }
  return retryUntilConnected(() => {
    if (outcome.status === 'retrying') return delivery.fail(outcome.error, outcome.wait, fetchNext);
    if (outcome.status === 'failed') return delivery.fail(outcome.error, undefined, fetchNext);
    if (outcome.status === 'cancelled') {
      return delivery.complete({ ...outcome, attempts: run.attemptsMade + 1 }, fetchNext);
    }
    return delivery.complete({ result: outcome.result }, fetchNext);
  });
}
