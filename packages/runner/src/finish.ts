import type { Fetched, Finished } from '@duly/store';
import { endEvent } from './announce.ts';
import type { Attempted } from './attempt/attempt.ts';
import type { Judgement } from './attempt/judge.ts';
import type { Books } from './books/books.ts';
import { unlessAborted } from './bounded.ts';
import type { HeldRun } from './held-run.ts';
import { giveBack } from './leave.ts';
import { hasOnError, reportRun } from './on-error.ts';
import type { Passage } from './passage.ts';
import type { Runtime } from './runtime.ts';

const NOT_FILED = Promise.resolve<Finished>(false);

/** Files an attempt: first in the run's records, then in BullMQ, and then with listeners. */
export async function finish(
  runtime: Runtime,
  held: HeldRun,
  books: Books,
  passage: Passage,
  { judgement, duration, lingering }: Attempted,
): Promise<Fetched | undefined> {
  const { core, permits, locks, lifecycle } = runtime;
  const { run } = held;
  // A run that has lost its lock is for the next worker to judge.
  const overtaken = held.abort?.kind === 'lost';
  const end = overtaken ? judgement : await books.end(judgement, lingering !== undefined);
  if (!lingering && passage.holdsAny) await passage.leave();

  const reports = end.status === 'failed' && hasOnError(runtime, run.job);
  const interrupted = end.status === 'retrying' && end.interrupted;
  const next = !lingering && !reports && !interrupted && permits.mayKeep(run.queue);
  // The time is taken first, since another worker may start the run again before Redis's answer is here.
  const endedAt = core.store.clock.now();
  const filing = (overtaken ? NOT_FILED : file(runtime, held, end, next)).then((filed) => {
    if (!filed) held.lose();
    held.settled = true;
    locks.drop(held);
    if (filed) core.events.emit(endEvent(run, endedAt, end, duration));
    return filed;
  });
  const filed = await (end.status === 'succeeded' ? filing : core.events.expect([run], filing));
  if (filed) {
    if (reports) await reportRun(runtime, run, 'failed', end.thrown);
  } else {
    const message = 'This worker no longer had its lock on the run, so it stored no result.';
    core.logger.warn({ job: run.job, runId: run.runId }, message);
  }

  if (lingering) {
    const message = 'The handler ignores its signal. It counts against limits until it ends.';
    core.logger.warn({ job: run.job, runId: run.runId }, message);
    if (await unlessAborted(lifecycle.overdue, lingering)) await books.endLingering();
    await passage.leave();
  }
  return next && filed ? filed : undefined;
}

function file(
  runtime: Runtime,
  { delivery, run }: HeldRun,
  end: Judgement,
  next: boolean,
): Promise<Finished> {
  const { persist } = runtime;
  if (end.status === 'succeeded')
    return persist(() => delivery.complete({ result: end.result }, next));
  if (end.status === 'failed') return persist(() => delivery.fail(end.error, undefined, next));
  if (end.status === 'cancelled') {
    return persist(() => delivery.complete({ ...end, attempts: run.attemptsMade + 1 }, next));
  }
  if (!end.interrupted) return persist(() => delivery.fail(end.error, end.wait, next));
  // The run is read again, so that a cancel which came meanwhile is not written over.
  const marking = persist(() => runtime.core.store.runs.amend(run, { interrupted: true }));
  return marking.then(() => giveBack(runtime, delivery));
}
