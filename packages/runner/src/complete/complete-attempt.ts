import { cancelChildren } from '@duly/engine';
import { unlessAborted } from '@duly/runtime';
import type { Admission } from '../admit/admission.ts';
import type { AttemptResult } from '../execute/attempt.ts';
import { type AttemptOutcome, isFinal } from '../execute/outcome.ts';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { holdBackNextStart } from './abandoned-handler.ts';
import { hasOnError, reportRunToOnError } from './on-error.ts';
import { requeue } from './release-unstarted.ts';
import { endEvent } from './run-events.ts';
import type { RunRecorder } from './run-recorder.ts';

/** Completes an attempt: records the outcome, acknowledges the job in BullMQ, and emits the event. */
export async function completeAttempt(
  parts: WorkerParts,
  held: HeldRun,
  recorder: RunRecorder,
  admission: Admission,
  { outcome: proposed, duration, abandoned, hold, soFar }: AttemptResult,
): Promise<void> {
  const { engine, locks, lifecycle } = parts;
  const { run } = held;
  if (abandoned) lifecycle.markAbandoned(run, abandoned);
  // If the lock was lost, the worker that fetches the run next decides its outcome.
  const lostLock = held.abort?.kind === 'lost';
  const outcome = lostLock ? proposed : await recorder.end(proposed, abandoned !== undefined);
  // The hold comes first, so that it stops the runs that get this run's permits.
  if (hold) await admission.placeHold(hold);
  if (outcome.status === 'cancelled' && run.hasSteps)
    await parts.retryUntilConnected(() => cancelChildren(engine, run));
  const isRestarting =
    outcome.status === 'suspended' || (outcome.status === 'retrying' && outcome.interrupted);
  if (!abandoned && admission.holdsAny)
    await admission.release(isRestarting ? 'restarting' : undefined);
  if (abandoned && isRestarting && !lostLock) await admission.detach();
  // The handlers of a worker whose stop has timed out end with its process.
  const mayStartAgain = !isFinal(outcome) || outcome.status === 'failed';
  if (abandoned && mayStartAgain && !lostLock && held.abort?.kind !== 'shutdown')
    await holdBackNextStart(parts, held.delivery, abandoned);

  // `onError` may halt the worker, so the run keeps its place until that has been called.
  const callsOnError = outcome.status === 'failed' && hasOnError(parts, run.job);
  // The time is read first, because another worker may start the retry before Redis replies.
  const endedAt = engine.store.clock.now();
  const reply = lostLock ? Promise.resolve(false) : acknowledge(parts, held, outcome, soFar);
  // The call that carries the acknowledgement can now fetch the next run too.
  if (!abandoned && !callsOnError) held.releasePlace();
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
    const cleaning = isFinal(outcome) && recorder.cleanUp?.(outcome.status);
    if (cleaning) await cleaning;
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
}

/** Moves the BullMQ job to the state for this outcome. Resolves to false if the lock was lost. */
function acknowledge(
  parts: WorkerParts,
  { delivery, run }: HeldRun,
  outcome: AttemptOutcome,
  soFar: AttemptResult['soFar'],
): Promise<boolean> {
  const { engine, retryUntilConnected } = parts;
  if (outcome.status === 'retrying' && outcome.interrupted) {
    // `updateData` reads the run again, so that it does not overwrite a cancel that came meanwhile.
    const mark = () => engine.store.runs.updateData(run, { interrupted: true });
    return retryUntilConnected(mark).then(() => requeue(parts, delivery));
  }
  if (outcome.status === 'suspended' && outcome.wait === 0) return requeue(parts, delivery, soFar);
  return retryUntilConnected(() => {
    if (outcome.status === 'suspended')
      return delivery.suspend(outcome.wait, outcome.reason, soFar);
    if (outcome.status === 'retrying') return delivery.fail(outcome.error, outcome.wait);
    if (outcome.status === 'failed') return delivery.fail(outcome.error, undefined);
    if (outcome.status === 'cancelled') {
      return delivery.complete({ ...outcome, attempts: run.attemptsMade + 1 });
    }
    return delivery.complete({ result: outcome.result });
  });
}
