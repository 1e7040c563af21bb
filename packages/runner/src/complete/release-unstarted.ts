import { setTimeout as sleep } from 'node:timers/promises';
import { whyUnserved } from '@duly/engine';
import type { Delivery, Finished, RunOutcome } from '@duly/store';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { missedError, reportRunToOnError } from './on-error.ts';
import { aboutRun } from './run-events.ts';
import type { Disposition } from './run-recorder.ts';

const RESULT_LOST = 'The worker stopped before the result was stored.';
const YIELD_MS = 10;
/** The longest delay for a run that no worker can take. Its job may yet move to another queue. */
const MAX_UNSERVED_DELAY_MS = 10_000;

/** Gives up a delivery that starts no attempt, in the way that `disposition` says. */
export async function releaseUnstarted(
  parts: WorkerParts,
  held: HeldRun,
  disposition: Disposition,
): Promise<void> {
  const { engine, retryUntilConnected } = parts;
  const { run, delivery } = held;
  if (disposition.kind === 'discard') await retryUntilConnected(() => delivery.discard());
  if (disposition.kind === 'requeue') await requeue(parts, delivery);
  if (disposition.kind === 'leaveForOtherWorker') await leaveForOtherWorker(parts, delivery);
  if (disposition.kind === 'postpone') {
    const moved = await retryUntilConnected(() => delivery.postpone(disposition.ms));
    if (moved && disposition.after) await retryUntilConnected(disposition.after);
  }
  if (disposition.kind !== 'acknowledge') return;

  const { status, reason = '' } = disposition.outcome;
  const acknowledged = await retryUntilConnected(() => acknowledge(delivery, disposition.outcome));
  if (!acknowledged || !disposition.emitEvent || status === 'succeeded' || status === 'failed')
    return;
  engine.events.emit({ type: status, ...aboutRun(run, engine.store.clock.now()), reason });
  if (status === 'missed') await reportRunToOnError(parts, run, status, missedError(reason));
}

/** Puts the run at the front of its queue, for another worker. */
export async function requeue(parts: WorkerParts, delivery: Delivery): Promise<Finished> {
  const moved = await parts.retryUntilConnected(() => delivery.requeue());
  await wakeOtherWorkers(parts, delivery.run.queue);
  return moved;
}

/** Finishes the BullMQ job with an outcome that has been recorded already. */
function acknowledge(delivery: Delivery, outcome: Omit<RunOutcome, 'dueAt'>): Promise<Finished> {
  const { status, reason, error, result, attempts = 0 } = outcome;
  if (status === 'failed') {
    return delivery.fail(error ?? { name: 'Error', message: reason ?? '' }, undefined, false);
  }
  if (status !== 'succeeded') {
    return delivery.complete({ status, reason: reason ?? '', attempts }, false);
  }
  // A schedule's history keeps no results, so the result was lost with the worker that ran it.
  const isScheduled = delivery.run.data.scheduleId !== undefined;
  return delivery.complete({ result, reason: isScheduled ? RESULT_LOST : reason }, false);
}

/** Postpones a run for another worker. The delay grows with each delivery, to avoid a busy loop. */
async function leaveForOtherWorker(parts: WorkerParts, delivery: Delivery): Promise<void> {
  const { engine, retryUntilConnected } = parts;
  const { run } = delivery;
  const { job, queue, runId, deliveries, attemptsMade } = run;
  const workers = await retryUntilConnected(() => engine.store.workers.list());
  const unservedReason = whyUnserved(workers, job, queue);
  const timesPostponed = deliveries - attemptsMade - 1;
  if (unservedReason !== undefined && timesPostponed === 0) {
    engine.logger.warn(
      { job, runId },
      `${unservedReason} The run waits until a worker can take it.`,
    );
  }
  const wait = unservedReason
    ? Math.min(500 * 2 ** timesPostponed, MAX_UNSERVED_DELAY_MS)
    : Math.min(5 * 2 ** (timesPostponed / 2), 1000);
  if (!(await retryUntilConnected(() => delivery.postpone(Math.round(wait))))) return;
  if (unservedReason) {
    const newQueue = await engine.rerouter.reroute(run);
    if (newQueue !== undefined) await engine.store.runs.promote({ runId, queue: newQueue });
    return;
  }
  // This worker may always be the first to see the delay end. So on every second delivery the run
  // is promoted at once, and this worker pauses to let the others fetch it.
  if (timesPostponed % 2 === 0) await retryUntilConnected(() => engine.store.runs.promote(run));
  await wakeOtherWorkers(parts, queue);
  await sleep(YIELD_MS);
}

export function wakeOtherWorkers({ engine, id }: WorkerParts, queue: string): Promise<void> {
  return engine.store.signals.send({ kind: 'look', queue, from: id });
}
