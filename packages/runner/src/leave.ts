import { setTimeout as sleep } from 'node:timers/promises';
import { whyUnserved } from '@duly/producer';
import type { Delivery, Ending, Finished } from '@duly/store';
import { aboutRun } from './announce.ts';
import type { Exit } from './books/books.ts';
import type { HeldRun } from './held-run.ts';
import { missedError, reportRun } from './on-error.ts';
import type { Runtime } from './runtime.ts';

const RESULT_LOST = 'Its worker stopped before its result was stored.';
const STAND_BACK_MS = 10;

/** Gives up a delivery that starts no attempt. */
export async function leave(runtime: Runtime, held: HeldRun, exit: Exit): Promise<void> {
  const { core, persist } = runtime;
  const { run, delivery } = held;
  if (exit.kind === 'discard') await persist(() => delivery.discard());
  if (exit.kind === 'giveBack') await giveBack(runtime, delivery);
  if (exit.kind === 'bounce') await bounce(runtime, delivery);
  if (exit.kind === 'postpone') {
    const moved = await persist(() => delivery.postpone(exit.ms));
    if (moved && exit.after) await persist(exit.after);
  }
  if (exit.kind !== 'file') return;

  const { status, reason = '' } = exit.ending;
  const filed = await persist(() => file(delivery, exit.ending));
  if (!filed || !exit.news || status === 'succeeded' || status === 'failed') return;
  core.events.emit({ type: status, ...aboutRun(run, core.store.clock.now()), reason });
  if (status === 'missed') await reportRun(runtime, run, status, missedError(reason));
}

/** Puts the run at the front of its queue, for another worker. */
export async function giveBack(runtime: Runtime, delivery: Delivery): Promise<Finished> {
  const moved = await runtime.persist(() => delivery.giveBack());
  await tellOthers(runtime, delivery);
  return moved;
}

function file(delivery: Delivery, ending: Omit<Ending, 'dueAt'>): Promise<Finished> {
  const { status, reason, error, result, attempts = 0 } = ending;
  if (status === 'failed') {
    return delivery.fail(error ?? { name: 'Error', message: reason ?? '' }, undefined, false);
  }
  if (status !== 'succeeded') {
    return delivery.complete({ status, reason: reason ?? '', attempts }, false);
  }
  const isScheduled = delivery.run.data.scheduleId !== undefined;
  return delivery.complete({ result, reason: isScheduled ? RESULT_LOST : reason }, false);
}

/** Leaves a run for a worker that can do it, without spinning on it meanwhile. */
async function bounce(runtime: Runtime, delivery: Delivery): Promise<void> {
  const { core, persist } = runtime;
  const { run } = delivery;
  const { job, queue, runId, deliveries, attemptsMade } = run;
  const why = whyUnserved(await persist(() => core.store.workers.list()), job, queue);
  const bounces = deliveries - attemptsMade - 1;
  if (why !== undefined && bounces === 0) {
    core.logger.warn({ job, runId }, `${why} The run waits for one.`);
  }
  const wait = why ? Math.min(500 * 2 ** bounces, 30_000) : Math.min(5 * 2 ** (bounces / 2), 1000);
  if (!(await persist(() => delivery.postpone(Math.round(wait)))) || why) return;
  // The same worker may always be the first to see a delay end. So every other time the run is
  // due at once, and this worker stands back.
  if (bounces % 2 === 0) await persist(() => core.store.runs.promote(run));
  await tellOthers(runtime, delivery);
  await sleep(STAND_BACK_MS);
}

function tellOthers({ core, id }: Runtime, { run }: Delivery): Promise<void> {
  return core.store.signals.send({ kind: 'look', queue: run.queue, from: id });
}
